import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { bodyOf, type Site, startSite, type TestAccount } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { useCommand } from "./command.ts";

const CONTROLS = /(?![\t\n])\p{Cc}/u;

const stack = await useSharedStack();
const cli = useCommand();
let site: Site;
let account: TestAccount;

const env = () => ({ FOXGATE_URL: stack.url, FOXGATE_API_KEY: account.key });
const foxgate = (...args: string[]) => cli.run(args, env());
const json = (...args: string[]) => cli.json(args, env());

beforeAll(async () => {
  site = await startSite({
    "/": '<title>Foxes</title><h1>Foxes</h1><nav>Menu</nav><p><a href="/more">More</a><input id="zip">',
    "/expired": `<title>Session expired</title><script src="/gone.js"></script><script>console.error("no\\x1b[2J\\nlogin")</script>Sign in`,
    "/gone.js": { status: 404 },
    "/silent": () => {},
  });
  account = await stack.createAccount();
});
afterAll(() => site?.stop());

test("run prints warnings, and tasks finds the task, shows it and runs it again", async () => {
  writeFileSync(join(cli.folder, "task.json"), '{\r\n  // No browser\r\n  "mode": "http",\r\n}\r\n');
  const ran = await foxgate("run", site.url, "--task", "@task.json", "--no-links", "--exclude", "nav", "--full-page");
  expect([ran.code, ran.stdout]).toEqual([0, "# Foxes\n\nMore\n"]);
  expect(ran.stderr).toMatch(/^Warning \(option_ignored\): /m);

  const [{ id }, ...others] = await json("tasks", "list", "-q", site.host, "--status", "succeeded");
  expect(others).toEqual([]);
  expect((await foxgate("tasks", "get", id)).stdout).toMatch(/^status +succeeded$.*^# Foxes$/ms);
  const again = await foxgate("tasks", "rerun", id);
  expect(again.stdout).toBe(ran.stdout);
  expect(again.stderr).not.toContain(id);
});

test("a batch prints warnings, and what a failed page showed, which cannot write to the terminal", async () => {
  const flags = ["--wait-for", "h1", "--full-page", "--task", '{"waitFor": {"timeoutMs": 1000}}'];
  const batch = await cli.run(["batch", "-", ...flags], env(), `${site.url}/, ${site.url}/expired`);
  expect(batch.stdout).toContain("1 result may hold less");
  expect(batch.stderr).toContain(`Line 1, ${site.url}/: Warning (option_ignored)`);
  const [{ id }] = bodyOf(await account.get("/v1/tasks?status=failed")).items;
  for (const { code, stderr } of [batch, await foxgate("tasks", "wait", id)]) {
    expect(code).toBe(2);
    expect(stderr).toContain(`Page: ${site.url}/expired, HTTP 200, "Session expired"`);
    expect(stderr).toMatch(/Failed request: 404 .*\/gone\.js/);
    expect(stderr).toContain("Console: error: no\\u001b[2J login");
    expect(stderr).not.toMatch(CONTROLS);
    expect((await fetch(/Screenshot: (\S+)/.exec(stderr)[1])).headers.get("content-type")).toMatch(/^image/);
  }
});

test("tasks cancel refunds a live task, and leaves an ended one its result", async () => {
  const live = bodyOf(await account.post("/v1/tasks", { url: `${site.url}/silent`, mode: "http" }));
  expect(await json("tasks", "cancel", live.id)).toMatchObject({ status: "cancelled", credits: 0 });
  const { id } = await account.run({ url: site.url, mode: "http" });
  expect((await foxgate("tasks", "cancel", id)).stdout).toContain("had already succeeded");
  expect((await account.get(`/v1/tasks/${id}`)).body.result.title).toBe("Foxes");
});

test("a session is opened, driven, watched and closed", async () => {
  const { id } = await json("sessions", "open", site.url, "--viewport", "500x400", "--cookie", "sid=abc; lang=en");
  expect((await foxgate("sessions", "act", id, "fill", "selector=#zip", "text=10115")).code).toBe(0);
  const script = "[innerWidth, zip.value, document.cookie].join()";
  const actions = [
    { type: "evaluate", script },
    { type: "screenshot" },
    { type: "click", ref: "e999" },
    { type: "url" },
  ];
  const acted = await cli.run(["sessions", "act", id, "-"], env(), JSON.stringify(actions));
  expect([acted.code, acted.stdout]).toEqual([2, "500,10115,sid=abc; lang=en\n"]);
  expect(acted.stderr).toMatch(/3\. click failed \(stale_ref\).*4\. url was not run/s);
  expect(readFileSync(join(cli.folder, /Saved (\S+)/.exec(acted.stderr)[1]), "latin1").slice(1, 4)).toBe("PNG");
  expect((await fetch((await foxgate("sessions", "live", id)).stdout.trim())).status).toBe(200);
  expect(await json("sessions", "close", id)).toMatchObject({ status: "closed" });
  expect((await foxgate("sessions", "list")).stdout).toMatch(new RegExp(`^${id} +closed +requested`, "m"));
});
