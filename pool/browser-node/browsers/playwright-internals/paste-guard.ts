import type { Page } from "playwright-core";
import { ignore } from "../../support/waiting.ts";
import { implOf, isGone } from "./impl.ts";

// The contexts of a browser share one clipboard, so a paste could give one account what another copied. The engines
// switch off the middle button's paste and give scripts no permission to read. That leaves the keyboard.

export const PASTE_REFUSED = "Paste shortcuts are off, because sessions share their browser's clipboard.";

/** Playwright's own keyboard, which every key passes, whatever it was called and whoever holds the modifiers. */
interface Keyboard {
  down(progress: unknown, key: string): Promise<void>;
  insertText(progress: unknown, text: string): Promise<void>;
  _modifiers(): Set<string>;
  _keyDescriptionForString(key: string): { code: string };
}

const guarded = new WeakSet<Page>();

function pastes(code: string, held: Set<string>): boolean {
  if (code === "KeyV") return held.has("Control") || held.has("Meta");
  return (code === "Insert" || code === "Numpad0") && held.has("Shift");
}

/** From now on, a key that would paste is not sent, and its call rejects. */
export function refusePasting(page: Page): void {
  if (guarded.has(page) || isGone(page)) return;
  guarded.add(page);
  const { keyboard } = implOf<{ keyboard: Keyboard }>(page);
  const [down, insertText] = [keyboard.down.bind(keyboard), keyboard.insertText.bind(keyboard)];
  // Playwright retries a locator's call after an error of ours. Its own, for an unknown key, is final and quotes the name.
  const refuse = (progress: unknown): Promise<void> => down(progress, PASTE_REFUSED);
  keyboard.down = async (progress, key) => {
    if (pastes(keyboard._keyDescriptionForString(key).code, keyboard._modifiers())) return refuse(progress);
    return down(progress, key);
  };
  // Stock Firefox gets text as keys, and reads WebDriver's private-use characters as named ones such as Insert.
  keyboard.insertText = async (progress, text) => {
    if (keyboard._modifiers().size > 0 && /[v\uE000-\uE05D]/i.test(text)) return refuse(progress);
    return insertText(progress, text);
  };
}

export const isRefusedPaste = (error: unknown): boolean => String(error).includes(PASTE_REFUSED);

/** A combination that fails at one of its keys leaves those before it down. */
export async function releaseKeys(page: Page, combination: string): Promise<void> {
  for (const held of combination.split("+").slice(0, -1)) await page.keyboard.up(held).catch(ignore);
}
