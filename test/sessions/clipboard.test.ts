import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasEngine } from "../live-view/viewer.ts";
import { bodyOf, startSite } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { tierOf } from "../support/tiers.ts";
import { openSession } from "./driver.ts";

const site = await startSite({
  "*": `<textarea id="field" style="position: fixed; inset: 0; width: 100%; height: 100%"></textarea><script>
    const seen = [];
    addEventListener("paste", ({ clipboardData: data }) => seen.push(...data.types.map((type) => data.getData(type))));
    addEventListener("copy", () => seen.push("copy"));
    addEventListener("auxclick", (event) => seen.push("button " + event.button));
  </script>`,
});
const stack = await useSharedStack();

afterAll(() => site.stop());

const press = (key, target = { selector: "#field" }) => ({ type: "press", key, ...target });
const js = (script) => ({ type: "evaluate", script });
const TAKE = js("const taken = [field.value, ...seen.splice(0)]; field.value = ''; return taken");

for (const engine of ["chromium", "firefox"]) {
  describe.skipIf(!hasEngine(engine))(`after another account has copied text in ${engine}`, tierOf(engine), () => {
    let copier: Awaited<ReturnType<typeof openSession>>;
    let reader: typeof copier;
    let batch = 0;

    async function input(...events) {
      const path = `${new URL((await reader.read()).liveUrl).pathname}/input`;
      return bodyOf(await stack.client().post(path, { viewer: "test", batch: ++batch, events })).problem;
    }

    beforeAll(async () => {
      copier = await openSession(await stack.createAccount(), { url: site.url, engine });
      reader = await openSession(await stack.createAccount(), { url: site.url, engine });
      const fill = { type: "fill", selector: "#field", text: "private" };
      expect(await copier.run(fill, press("Control+a"), press("Control+c"), js("seen"))).toEqual(["copy"]);
    });
    afterAll(() => Promise.all([copier?.close(), reader?.close()]));

    test("press refuses every paste shortcut, and leaves no key down", async () => {
      const keys = `Control+v Control+V ControlRight+KeyV ControlOrMeta+v Meta+v Control+Shift+v Control+v+a
        Shift+Insert ShiftRight+Insert Shift+Numpad0`.split(/\s+/);
      const actions = keys.flatMap((key) => [press(key), press(key, {})]);
      const { results } = bodyOf(await reader.send(actions, { stopOnError: false }));
      expect(results.map(({ error }) => error?.details.reason)).toEqual(actions.map(() => "paste_refused"));
      expect(await reader.run(press("v"), press("Shift+KeyV"), TAKE)).toEqual(["vV"]);
    });

    test("so does the live view, which still pastes the viewer's own text", async () => {
      await reader.run({ type: "click", selector: "#field" });
      for (const [key, ...modifiers] of [["v", "ControlOrMeta"], ["Insert", "Shift"], ["Control+KeyV"]]) {
        expect(await input({ type: "key", key, modifiers })).toMatch(/^Paste shortcuts are off/);
      }
      expect(await input({ type: "type", text: "v" }, { type: "paste", text: " mine" })).toBeNull();
      expect(await reader.run(TAKE)).toEqual(["v mine"]);
    });

    test("the middle button clicks without pasting", async () => {
      const click = { type: "click", selector: "#field", button: "middle" };
      expect(await reader.run(click, TAKE)).toEqual(["", "button 1"]);
      const point = { x: 0.5, y: 0.5, button: "middle", clickCount: 1, modifiers: [] };
      expect(await input({ type: "down", ...point }, { type: "up", ...point })).toBeNull();
      expect(await reader.run(TAKE)).toEqual(["", "button 1"]);
    });

    test("a script cannot read it", async () => {
      const read = js("navigator.clipboard.readText().catch((error) => error.name)");
      expect(await reader.run({ type: "click", selector: "#field" }, read)).toBe("NotAllowedError");
      expect(await reader.run(js("document.execCommand('paste')"), TAKE)).toEqual([""]);
    });
  });
}
