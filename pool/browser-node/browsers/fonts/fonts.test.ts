import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, describe, expect, test, vi } from "vitest";
import { describeFonts } from "../../../../cli/doctor/fonts.ts";
import { installed, useDriver } from "../../../../test/support/action-driver.ts";
import { makeTempDir, removeDir } from "../../../../test/support/index.ts";
import { tierOf } from "../../../../test/support/tiers.ts";
import { findPackagedChromium } from "../engines/packaged-chromium.ts";
import type { Engine } from "../engines/types.ts";
import { TEST_DATA_DIR } from "../testing/rig.ts";

const folder = makeTempDir();
afterAll(() => removeDir(folder));
afterEach(() => vi.unstubAllEnvs());

/** Browsers that start from now on see a host with only these fonts. */
function hostWith(name: string, config: string): string {
  const path = join(folder, `${name}.conf`);
  writeFileSync(path, `<fontconfig><cachedir>${folder}/cache</cachedir>${config}</fontconfig>`);
  vi.stubEnv("FONTCONFIG_FILE", path);
  return path;
}

const WITHOUT_EAST_ASIAN = `<include>/etc/fonts/fonts.conf</include>
  <selectfont><rejectfont><glob>*CJK*</glob><glob>*Emoji*</glob></rejectfont></selectfont>`;
const FAMILIES = [
  "serif",
  "sans-serif",
  "monospace",
  "system-ui",
  "Unknown",
  "'Apple Color Emoji', 'Noto Color Emoji', Arial",
];
const LATIN = FAMILIES.map(
  (family) => `<p style="font-family:${family}">Fox “0123” #* é — © → ★ <b>bold</b> <i>ﬁ</i>`,
).join("");
const EAST_ASIAN = `<body style="font-size:30px;line-height:40px;margin:0"><p>Latin 0123 <b>bold</b>
  <p lang=zh-CN>简体中文，骨直 123 <b>粗体</b><p lang=zh-TW>繁體中文，骨直<p lang=ja>日本語のカタカナ、骨直 <b>太字</b>
  <p lang=ko>한국어 똠방각하<p>汉語かな한 🦊👍🏽🇯🇵👨‍👩‍👧❤️`;

/** Runs in a page. */
function inkOf(characters: string[], weight = 400): string[] {
  return characters.map((character) => {
    const pen = Object.assign(new OffscreenCanvas(40, 40).getContext("2d"), { font: `${weight} 30px sans-serif` });
    pen.fillText(character, 0, 30);
    const { data } = pen.getImageData(0, 0, 40, 40);
    return data.some((value, at) => at % 4 === 0 && value > 128) ? "colour" : data.join("");
  });
}

const packaged = await findPackagedChromium(TEST_DATA_DIR);
const suites: [string, Engine, object][] = installed
  .filter(({ offer }) => offer.name !== "camoufox")
  .map((engine) => [engine.offer.name, engine, tierOf(engine.offer.name)]);
if (packaged) suites.push(["the packaged Chromium", packaged, { tags: ["full/packaging"] }]);

for (const [name, engine, tier] of process.platform === "linux" ? suites : []) {
  describe(name, tier, () => {
    const [bare, latin] = [useDriver(engine), useDriver(engine)];
    let hostConfig: string;
    const unaided = useDriver({
      ...engine,
      async planLaunch(request) {
        const plan = await engine.planLaunch(request);
        plan.options.env.FONTCONFIG_FILE = hostConfig;
        return plan;
      },
    });

    test("a host with no fonts draws Chinese, Japanese, Korean and emoji, and warns of other scripts", async () => {
      hostWith("bare", "");
      await bare.open(EAST_ASIAN);
      const warningsOf = async (action) => (await bare.attempt(action))[0].warnings;
      expect(await warningsOf({ type: "screenshot" })).toBeUndefined();
      const inks = await bare.js(`(${inkOf})([..."🦊1体體あ한 \\u0378"])`);
      expect([inks[0], new Set(inks).size]).toEqual(["colour", 8]);
      expect(await bare.js(`(${inkOf})(["体"], 700)`)).not.toEqual([inks[2]]);

      await bare.open(`<p id=a>Plain é \ue000<p hidden>עברית<p style="margin-top:2000px">ไทย`);
      expect(await warningsOf({ type: "screenshot" })).toBeUndefined();
      expect(await warningsOf({ type: "screenshot", selector: "#a" })).toBeUndefined();
      const missing = [{ code: "missing_fonts", message: expect.stringContaining("such as ไ (U+0E44), so") }];
      expect(await warningsOf({ type: "screenshot", fullPage: true })).toEqual(missing);
      if (engine.offer.capabilities.includes("pdf")) expect(await warningsOf({ type: "pdf" })).toEqual(missing);
      const { status, detail } = await describeFonts(bare.scope().tabs.active.page, name);
      expect([status, /Thai/.test(detail), /Chinese|Japanese|Korean|emoji/.test(detail)]).toEqual([
        "warning",
        true,
        false,
      ]);
    });

    test("the packaged fonts leave Latin text as it was", async () => {
      hostConfig = hostWith("latin", WITHOUT_EAST_ASIAN);
      const pictures: Buffer[] = [];
      for (const driver of [latin, unaided]) {
        await driver.open(LATIN);
        pictures.push(await driver.file({ type: "screenshot" }));
        await driver.open(EAST_ASIAN);
        const [{ warnings }] = await driver.attempt({ type: "screenshot" });
        expect(warnings?.[0].code).toBe(driver === unaided ? "missing_fonts" : undefined);
      }
      expect(pictures[0].equals(pictures[1])).toBe(true);
    });
  });
}
