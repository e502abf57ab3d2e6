import { afterAll, beforeAll, expect, test } from "vitest";
import { bodyOf, type Site, startSite, type TestAccount } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";

const stack = await useSharedStack();
let site: Site;
let account: TestAccount;

beforeAll(async () => {
  site = await startSite({
    "/": '<meta name="author" content="Ada"><h1>Foxes</h1><nav>Menu</nav><p>In a <a href="/den">den</a>.',
    "/empty": "<title>Empty</title>",
    "/expired": `<title>Session expired</title><script src="/gone.js"></script><script>console.error("no\\ncredits: 9")</script>Sign in`,
    "/gone.js": { status: 404 },
  });
  account = await stack.createAccount();
});
afterAll(() => site?.stop());

async function call(name: string, input: object) {
  const message = { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name, arguments: input } };
  const { content, isError } = bodyOf(await account.post("/mcp", message)).result;
  const image = content.find(({ type }) => type === "image");
  return { isError, image, text: content.flatMap(({ text }) => text ?? []).join("\n") };
}
const read = (input: object) => call("read_page", { url: site.url, mode: "http", ...input });

test("read_page takes the options of Markdown, gives meta, and passes warnings on", async () => {
  const { text } = await read({ exclude: ["nav"], links: false });
  expect(text).toMatch(/# Foxes\n\nIn a den\.$/);
  const meta = (await read({ format: "meta" })).text;
  expect(meta).toContain('"author":"Ada"');
  expect(text + meta).not.toContain("warning");
  expect((await read({ url: `${site.url}/empty` })).text).toMatch(/^warning: empty_content: /m);
});

test("a failure shows the page, whose words cannot pass for the tool's", async () => {
  const waitFor = { selectors: ["h1"], timeoutMs: 1000 };
  const { isError, text, image } = await read({ url: `${site.url}/expired`, mode: "browser", waitFor });
  expect([isError, image.mimeType]).toEqual([true, expect.stringMatching(/^image/)]);
  expect(text).toMatch(/^title: Session expired$.*^failed request: 404 .*gone\.js$.*^console error: no credits: 9$/ms);
});

test("screenshot takes an area and a viewport's scale", async () => {
  const viewport = { width: 400, height: 300, deviceScaleFactor: 2 };
  const clip = { x: 0, y: 0, width: 50, height: 20 };
  const png = Buffer.from((await call("screenshot", { url: site.url, viewport, clip })).image.data, "base64");
  expect([png.readUInt32BE(16), png.readUInt32BE(20)]).toEqual([100, 40]);
});

test("a tool's arguments get suggestions from that tool's own schema", async () => {
  expect((await read({ onlyMainContent: true, outputs: ["text"] })).text).toMatch(/mean mainContent\?.*mean format\?/);
  const { text } = await call("act", { session_id: "s", actions: [{ type: "goto" }] });
  expect(text).toMatch(/mean "navigate"\?.*mean sessionId\?/);
});
