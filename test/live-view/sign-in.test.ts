// @module-tag full/firefox
import { afterAll, beforeAll, expect, test } from "vitest";
import { bodyOf, type Site, type Stack, startSite, startStack } from "../support/index.ts";
import { hasEngine, startViewer } from "./viewer.ts";

const ENGINES = ["chromium", "firefox"].filter(hasEngine);
const LOGIN = { user: "Zoë 山田 🦊", password: 'p@ss "Wörd"+1' };
const FORM = `<title>Sign in</title><style>input { display: block; width: 600px; height: 100px }</style>
  <form method="post" action="/session"><input name="user"><input name="password" type="password"><button>Go</button>`;

let stack: Stack;
let site: Site;
let viewer: Awaited<ReturnType<typeof startViewer>>;

beforeAll(async () => {
  site = await startSite({
    "/account": ({ headers }) => (headers.cookie === "member=zoe" ? "<title>Account</title>Signed in" : FORM),
    "/session": (_request, _response, { body }) =>
      body === String(new URLSearchParams(LOGIN))
        ? { status: 303, headers: { location: "/account", "set-cookie": "member=zoe; HttpOnly" } }
        : { status: 403, body: "<title>Wrong password</title>" },
  });
  [stack, viewer] = await Promise.all([startStack(), startViewer()]);
});
afterAll(() => Promise.all([viewer?.stop(), stack?.stop(), site?.stop()]));

test("a sign-in through the live view outlasts a restart, and serves a task on another node", async () => {
  const account = await stack.createAccount();
  const url = `${site.url}/account`;
  for (const engine of ENGINES) {
    bodyOf(await account.post("/v1/profiles", { name: engine }));
    const session = bodyOf(await account.post("/v1/sessions", { url, engine, profile: engine }));
    const { page, click, sees, errors } = await viewer.open(session.liveUrl);
    await sees("Sign in");
    await click(300, 50);
    await page.keyboard.type(LOGIN.user);
    await page.keyboard.press("Tab");
    await page.keyboard.type(`${LOGIN.password}x`);
    await page.keyboard.press("Backspace");
    await page.keyboard.press("Enter");
    await sees("Account");
    bodyOf(await account.delete(`/v1/sessions/${session.id}`));
    await sees("It was closed on request.");
    expect(errors).toEqual([]);
    expect((await stack.client().get(`${session.liveUrl}/frame`)).status).toBe(410);
  }

  await stack.restart({ env: { FOXGATE_NODES: "0" } });
  await stack.startNode();
  for (const engine of ENGINES) {
    const task = await account.run({ url, engine, profile: engine, outputs: ["text"] });
    expect(task).toMatchObject({ status: "succeeded", result: { text: "Signed in" } });
  }
  expect((await account.run({ url, outputs: ["text"] })).result.text).toBe("Go");
  expect(stack.logs()).not.toContain("Wörd");
}, 300_000);
