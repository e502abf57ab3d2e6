import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { discoverEngines } from "../discover.ts";
import { createRig, type Rig, TEST_DATA_DIR } from "../testing/rig.ts";
import { startTestWeb } from "../testing/web.ts";
import { checkInternals } from "./check.ts";
import { onOversizedPage } from "./devtools.ts";
import { implOf } from "./impl.ts";
import { interceptRedirects } from "./redirects.ts";

const installed = await discoverEngines({ engine: "auto", dataDir: TEST_DATA_DIR });
const web = await startTestWeb();
afterAll(() => web.close());

/** Removes a property for the rest of the test, wherever on the prototype chain it is. */
function takeAway(object, method) {
  let owner = object;
  while (!Object.hasOwn(owner, method)) owner = Object.getPrototypeOf(owner);
  const original = Object.getOwnPropertyDescriptor(owner, method);
  delete owner[method];
  onTestFinished(() => void Object.defineProperty(owner, method, original));
}

for (const name of ["chromium", "firefox"]) {
  const engine = installed.find(({ offer }) => offer.name === name);

  describe.skipIf(!engine)(name, { tags: name === "chromium" ? [] : ["full/firefox"] }, () => {
    let rig: Rig;
    beforeAll(() => {
      rig = createRig(engine, web);
    });
    afterAll(() => rig.close());

    async function open() {
      const { page, context, release } = await rig.lease();
      onTestFinished(release);
      return { page, browser: context.browser(), impl: implOf(page) };
    }

    /** Changes the page that the next check opens. */
    function changeNextPage(browser, change) {
      const newContext = browser.newContext.bind(browser);
      vi.spyOn(browser, "newContext").mockImplementation(async (options) =>
        (await newContext(options)).on("page", (page) => options.viewport === null && change(implOf(page))),
      );
      onTestFinished(() => void vi.restoreAllMocks());
    }

    test("the pinned Playwright has every private part", async () => {
      await expect(checkInternals((await open()).browser, name)).resolves.toBeUndefined();
    });

    test("a patched method that is no longer called is named", async () => {
      const { browser } = await open();
      changeNextPage(browser, ({ keyboard }) => {
        keyboard.press = async () => {};
      });
      await expect(checkInternals(browser, name)).rejects.toThrow(/lacks Keyboard\.down\.$/);
    });

    test("the redirect guard throws without its method", async () => {
      const { page, impl } = await open();
      const method = name === "chromium" ? "_onRequest" : "_onBeforeRequestSent";
      takeAway(impl.delegate._networkManager, method);
      expect(() => interceptRedirects(page, name, async () => null)).toThrow(`_networkManager.${method}`);
    });

    test.runIf(name === "chromium")("so does the size guard without its session", async () => {
      const { page, impl } = await open();
      takeAway(impl.delegate, "_mainFrameSession");
      expect(() => onOversizedPage(page, () => {})).toThrow("CRPage._mainFrameSession._client");
    });

    test("an engine that lacks a part is refused, with the part's name", async () => {
      takeAway((await open()).impl.keyboard, "_modifiers");
      const other = createRig({ ...engine }, web);
      onTestFinished(() => other.close());
      await expect(other.pool.warmUp()).rejects.toThrow(
        /did not start.* lacks Keyboard\.down; Keyboard\.insertText\.$/,
      );
    });
  });
}
