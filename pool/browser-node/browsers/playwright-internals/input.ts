import type { Page } from "playwright-core";
import { implOf, isGone } from "./impl.ts";
import { failCall } from "./running-calls.ts";

// The contexts of a browser share one clipboard, so a paste could give one account what another copied. The engines
// switch off the middle button's paste and give scripts no permission to read. That leaves the keyboard.

export const PASTE_REFUSED = "Paste shortcuts are off, because sessions share their browser's clipboard.";

type Progress = { metadata: object };

/** Every key passes here, from actions and the live view alike, so only here are all held modifiers known. */
interface Keyboard {
  down(progress: Progress, key: string): Promise<void>;
  insertText(progress: Progress, text: string): Promise<void>;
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
  const refuse = (progress: Progress): never => failCall(page, progress, new Error(PASTE_REFUSED));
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

/** Over WebDriver BiDi only. Firefox counts the clicks of one command, and Playwright sends a command for each. */
export async function clickRepeatedly(page: Page, button: number, count: number): Promise<void> {
  type Session = { sessionId: string; send(method: string, parameters: object): Promise<unknown> };
  const session = implOf<{ delegate: { _session: Session } }>(page).delegate._session;
  const click = ["pointerDown", "pointerUp"].map((type) => ({ type, button }));
  const mouse = { type: "pointer", id: "pw_mouse", actions: Array.from({ length: count }, () => click).flat() };
  await session.send("input.performActions", { context: session.sessionId, actions: [mouse] });
}

/** Ends Chromium's HTML drag without a drop, if one is under way. Escape would too, but it also closes dialogs. */
export async function cancelNativeDrag(page: Page): Promise<void> {
  type Delegate = { rawMouse: { _dragManager: { cancelDrag(): Promise<unknown> } } };
  await implOf<{ delegate: Delegate }>(page).delegate.rawMouse._dragManager.cancelDrag();
}
