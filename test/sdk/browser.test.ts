import { execFile, spawnSync } from "node:child_process";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { ACTIONS } from "../../protocol/actions.ts";
import { ActionError, Foxgate } from "../../sdk/index.ts";
import { type Site, startSite, until } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { bundleSdk } from "./bundle.ts";

const FORM = `<title>Shop</title><input name="q"><button onclick="document.title += ' ' + document.querySelector('input').value">Go</button>`;

const stack = await useSharedStack();
let site: Site;
let apiKey: string;
let foxgate: Foxgate;

beforeAll(async () => {
  site = await startSite({ "*": FORM });
  apiKey = (await stack.createAccount()).key;
  foxgate = new Foxgate({ url: stack.url, apiKey });
});
afterAll(() => site?.stop());

it("runs a page and downloads its screenshot", async () => {
  const { result } = await foxgate.run({ url: site.url, outputs: ["screenshot"], extract: { label: "button" } });
  expect(result.extract).toEqual({ label: "Go" });
  const png = await foxgate.download(result.screenshot);
  expect([png.length, Buffer.from(png).toString("latin1", 1, 4)]).toEqual([result.screenshot.bytes, "PNG"]);
});

describe("a session", () => {
  it("has a method for each action, and closes with its block", async () => {
    let id: string;
    {
      await using session = await foxgate.sessions.create({ url: site.url });
      id = session.id;
      expect(Object.keys(ACTIONS).filter((type) => typeof session[type] !== "function")).toEqual([]);
      await session.fill({ selector: "input", text: "foxes" });
      await session.click({ byText: "Go" });
      const failure = await session.evaluate({ script: "missing()" }).catch((error) => error);
      expect(failure).toBeInstanceOf(ActionError);
      expect(failure.code).toBe("action_failed");
      expect(await (await foxgate.sessions.attach(id)).title()).toBe("Shop foxes");
    }
    expect(await foxgate.sessions.get(id)).toMatchObject({ status: "closed", closeReason: "requested" });
  });

  it("opens once and clicks once when every first answer is lost", async () => {
    const answered = new Set();
    const lossy = async (url, init) => {
      const response = await fetch(url, init);
      const key = init.headers.get("idempotency-key");
      if (!key || answered.has(key)) return response;
      answered.add(key);
      await response.arrayBuffer();
      throw new TypeError("fetch failed");
    };
    const client = new Foxgate({ url: stack.url, apiKey, fetch: lossy });
    await using session = await client.sessions.create({ url: site.url });
    await session.act([
      { type: "fill", selector: "input", text: "x" },
      { type: "click", selector: "button" },
    ]);
    expect(await session.title()).toBe("Shop x");
    expect((await foxgate.sessions.list({ status: "open" })).items).toHaveLength(1);
  });

  it("that is aborted while it opens is closed", async () => {
    const stop = new AbortController();
    const abortOnAnswer = (url, init) => fetch(url, init).finally(() => stop.abort(new Error("enough")));
    const client = new Foxgate({ url: stack.url, apiKey, fetch: abortOnAnswer });
    await expect(client.sessions.create({}, { signal: stop.signal })).rejects.toThrow("enough");
    await until(async () => (await foxgate.sessions.list({ status: "open" })).items.length === 0);
  });
});

describe("the same code runs in", () => {
  const program = async () => `(async () => {
    ${(await bundleSdk("iife")).code}
    const foxgate = new sdk.Foxgate(${JSON.stringify({ url: stack.url, apiKey })});
    const tasks = foxgate.batches.run([{ url: "${site.url}", mode: "http" }], { signal: AbortSignal.timeout(100000) });
    for await (const task of tasks) return task.result.title;
  })()`;
  const node20 = (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, "node"))
    .find((path) => spawnSync(path, ["--version"], { encoding: "utf8" }).stdout?.startsWith("v20."));

  it.skipIf(!node20)("Node 20", async () => {
    const { stdout } = await promisify(execFile)(node20, ["-e", `${await program()}.then(console.log)`]);
    expect(stdout).toBe("Shop\n");
  });

  it("a Worker", async () => {
    const script = `export default { fetch: async () => new Response(await ${await program()}) }`;
    const worker = new Miniflare(
      convertV4MiniflareOptions({ modules: true, script, compatibilityDate: "2026-01-01", cf: false }),
    );
    try {
      expect(await (await worker.dispatchFetch("http://worker/")).text()).toBe("Shop");
    } finally {
      await worker.dispose();
    }
  });

  it("a browser", async () => {
    await using session = await foxgate.sessions.create({ url: `${stack.url}/health` });
    expect(await session.evaluate({ script: await program(), timeoutMs: 100_000 })).toBe("Shop");
  });
});
