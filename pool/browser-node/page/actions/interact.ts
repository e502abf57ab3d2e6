import { setTimeout as sleep } from "node:timers/promises";
import type { Target } from "../../../../protocol/actions.ts";
import { clickRepeatedly, isRefusedPaste, PASTE_REFUSED } from "../../browsers/playwright-internals/input.ts";
import { actionFailed } from "../../support/failures.ts";
import { releaseKeys } from "../keys.ts";
import { type Use, withElement } from "./element.ts";
import { setChecked } from "./forms.ts";
import { clickStandIn } from "./stand-in.ts";
import type { Handlers, Step } from "./step.ts";
import { hasTarget, locateTarget } from "./targets.ts";

const on = <Value>(step: Step, target: Target, use: Use<Value>): Promise<Value> =>
  withElement(step, locateTarget(step.tab.page, target), use);

async function act(step: Step, target: Target, use: Use<unknown>): Promise<null> {
  await on(step, target, use);
  return null;
}

/** Runs in the page. Keys for an element that refuses the focus would land in another, so it says why. */
function takeFocus(element: Element): "hidden" | "disabled" | undefined {
  const field = ((element as HTMLLabelElement).control ?? element) as HTMLInputElement;
  if (field.matches(":disabled")) return "disabled";
  if (!field.checkVisibility({ visibilityProperty: true })) return "hidden";
  if ((field.getRootNode() as Document).activeElement === field) return undefined;
  field.focus();
  if (field.isContentEditable) getSelection()?.collapse(field, field.childNodes.length);
  else if (typeof field.selectionStart === "number") field.setSelectionRange(field.value.length, field.value.length);
}

export const INTERACT = {
  async click({ button = "left", clickCount = 1, ...target }, step) {
    // A snapshot gives a styled checkbox a ref, and a label finds one, though neither can be clicked itself.
    if ((target.ref ?? target.label) !== undefined && button === "left" && clickCount === 1) {
      const located = locateTarget(step.tab.page, target);
      return act(step, target, async (element, options) => {
        await element.waitFor({ ...options, state: "attached" });
        if (!(await clickStandIn(step, located, element))) await element.click(options);
      });
    }
    if (clickCount === 1 || step.scope.lease.engine.name !== "firefox") {
      return act(step, target, (element, options) => element.click({ ...options, button, clickCount }));
    }
    await on(step, target, (element, options) => element.hover(options));
    await clickRepeatedly(step.tab.page, ["left", "middle", "right"].indexOf(button), clickCount);
    return null;
  },
  hover: (target, step) => act(step, target, (element, options) => element.hover(options)),
  fill: (action, step) => act(step, action, (element, options) => element.fill(action.text, options)),
  clear: (target, step) => act(step, target, (element, options) => element.clear(options)),
  async check(action, step) {
    await setChecked(step, { ...locateTarget(step.tab.page, action), isToggle: true }, action.checked ?? true);
    return null;
  },
  select: (action, step) => on(step, action, (element, options) => element.selectOption(action.value, options)),

  async type(action, step) {
    const { keyboard } = step.tab.page;
    const problem =
      hasTarget(action) && (await on(step, action, (element, options) => element.evaluate(takeFocus, null, options)));
    if (problem) {
      const { name, target } = locateTarget(step.tab.page, action);
      throw actionFailed(problem, `The element found by ${name} is ${problem}, so nothing was typed.`, target);
    }
    // Key by key, so that the deadline stops it.
    for (const character of action.text) {
      step.signal.throwIfAborted();
      await keyboard.type(character);
      if (action.delayMs) await sleep(action.delayMs, undefined, { signal: step.signal });
    }
    return null;
  },

  async press(action, step) {
    const { key } = action;
    const { page } = step.tab;
    const pressing = hasTarget(action)
      ? on(step, action, (element, options) => element.press(key, options))
      : page.keyboard.press(key);
    await pressing.catch(async (error: Error) => {
      if (!isRefusedPaste(error) && !/Unknown key/.test(error.message)) throw error;
      await releaseKeys(page, key);
      if (isRefusedPaste(error)) throw actionFailed("paste_refused", `${PASTE_REFUSED} Use fill or type.`);
      throw actionFailed("unknown_key", "That key is not known. Use a name such as Enter, ArrowDown or Control+a.");
    });
    return null;
  },

  async upload(action, step) {
    const files = action.files.map(({ name, contentType = "", base64, text = "" }) => ({
      name,
      mimeType: contentType,
      buffer: base64 === undefined ? Buffer.from(text) : Buffer.from(base64, "base64"),
    }));
    const isButton = (element: Element): boolean =>
      !((element as HTMLLabelElement).control ?? element).matches("input[type=file]");
    const hasNoInput = await on(step, action, (element, options) => element.evaluate(isButton, null, options));
    if (!hasNoInput) return act(step, action, (element, options) => element.setInputFiles(files, options));
    // A snapshot shows the site's own button, and not the hidden input behind it.
    const choosing = step.tab.page
      .waitForEvent("filechooser", { timeout: step.elementTimeoutMs })
      .catch(() => undefined);
    await on(step, action, (element, options) => element.click(options));
    const chooser = await choosing;
    if (!chooser) {
      const { name } = locateTarget(step.tab.page, action);
      throw actionFailed("wrong_element", `The element found by ${name} is no file input, and opens no file chooser.`);
    }
    await chooser.setFiles(files, { timeout: step.remainingMs() });
    return null;
  },
} satisfies Partial<Handlers>;
