import { expect, test } from "vitest";
import { openSession } from "../sessions/driver.ts";
import { bodyOf } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { download, WAYS } from "./fixtures.ts";

const stack = await useSharedStack();
const account = await stack.createAccount();

const SETTINGS = `[innerWidth, devicePixelRatio, matchMedia("(prefers-color-scheme: dark)").matches].join()`;
const html = `<meta name=viewport content="width=device-width"><body><script>document.body.append(${SETTINGS})</script>`;
const viewport = { width: 400, height: 300, deviceScaleFactor: 2, mobile: true };
const codesOf = ({ result }) => result.warnings.map(({ code }) => code);

test("a profile keeps its scale and colour scheme through an export, and gives them to tasks and sessions", async () => {
  const source = bodyOf(await account.post("/v1/profiles", { name: "phone", viewport, colorScheme: "dark" }));
  const headers = { authorization: `Bearer ${account.key}` };
  const zip = await (await fetch(`${stack.url}/v1/profiles/${source.id}/export`, { headers })).bytes();
  const copy = bodyOf(await account.post("/v1/profiles/import", zip));
  expect(copy).toMatchObject({ viewport, colorScheme: "dark" });

  const read = async (fields: object) => (await account.run({ html, outputs: ["text"], ...fields })).result.text;
  expect([await read({ profile: copy.id }), await read({})]).toEqual(["400,2,true", "1280,1,false"]);
  const session = await openSession(account, { profile: copy.id });
  expect(await session.run({ type: "evaluate", script: SETTINGS })).toMatch(/,2,true$/);
  await session.close();

  const changes = { viewport: { width: 500, height: 400 }, colorScheme: null };
  const changed = bodyOf(await account.patch(`/v1/profiles/${copy.id}`, changes));
  expect({ viewport: changed.viewport, colorScheme: changed.colorScheme }).toEqual(changes);
});

test("outputs and actions warn of a script that has no font", async () => {
  // Tangut, for which no common system has a font.
  const tangut = "<p>Text in \u{17000}";
  for (const fields of [{ outputs: ["screenshot", "pdf"] }, { actions: [{ type: "screenshot" }] }]) {
    expect(codesOf(await account.run({ html: tangut, ...fields }))).toEqual(["missing_fonts"]);
  }
});

const firefox = WAYS.find(({ name }) => name === "firefox");
test.skipIf(!firefox)("Firefox says what it cannot emulate", { tags: ["full/firefox"] }, async () => {
  const task = await account.run({ html, viewport, outputs: ["screenshot"], ...firefox.way });
  expect(codesOf(task)).toEqual(["option_ignored"]);
  expect((await download(task.result.screenshot)).readUInt32BE(16)).toBe(800);
  const { status, body } = await account.post("/v1/sessions", { viewport, engine: "firefox" });
  expect([status >= 400, body.error.message]).toEqual([true, expect.stringContaining("viewport.mobile")]);
});
