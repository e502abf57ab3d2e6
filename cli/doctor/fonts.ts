import type { Page } from "playwright-core";
import { missingCharacters } from "../../pool/browser-node/page/outputs/missing-glyphs.ts";
import type { Finding } from "./check.ts";

const SAMPLES = Object.entries({
  ...{ Chinese: "汉", Japanese: "あ", Korean: "한", emoji: "🦊", Cyrillic: "ж", Greek: "ψ", Arabic: "ع" },
  ...{ Hebrew: "א", Devanagari: "क", Bengali: "ক", Tamil: "க", Thai: "ก", Ethiopic: "አ" },
});

/** Which of the common scripts the browser can draw. */
export async function describeFonts(page: Page, engine: string): Promise<Finding> {
  await page.setContent(SAMPLES.map(([, sample]) => `<p>${sample}</p>`).join(""));
  const missing = await missingCharacters(page.mainFrame());
  const names = (areMissing: boolean): string =>
    SAMPLES.flatMap(([name, sample]) => (missing.includes(sample) === areMissing ? name : [])).join(", ");
  if (missing.length === 0) return `${engine} draws ${names(false)}`;
  const advice = "Install fonts for them, such as Debian's fonts-noto-core";
  return {
    status: "warning",
    detail: `${engine} has none for ${names(true)}, which screenshots and PDFs show as boxes. ${advice}`,
  };
}
