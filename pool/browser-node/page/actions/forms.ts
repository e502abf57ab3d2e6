import type { Locator, Page } from "playwright-core";
import type { ActionOf } from "../../../../protocol/actions.ts";
import { actionFailed } from "../../support/failures.ts";
import { ignore } from "../../support/waiting.ts";
import { locate } from "../selectors.ts";
import { type Use, withElement } from "./element.ts";
import { clickStandIn } from "./stand-in.ts";
import type { Handler, Step } from "./step.ts";
import { type Located, locateTarget, quoted } from "./targets.ts";

type Value = string | number | boolean | string[];
const CONTROLS = "input, textarea, select, [contenteditable], [role=checkbox], [role=radio], [role=switch]";

const attribute = (name: string, value: string): string => `[${name}=${JSON.stringify(value)}]`;

/** A key of the map is a field's name, id or label, or a selector. */
async function locateField(page: Page, key: string, value: Value): Promise<Located> {
  const named = page.locator(`:is(${CONTROLS})${attribute("name", key)}`);
  const byLabel = locateTarget(page, { label: key });
  const selected = locate(page, key);
  // A label such as "Address" is a valid selector too, and one such as "Name:" is not.
  const bySelector = (await selected.count().catch(() => null)) === null ? [] : [selected.and(page.locator(CONTROLS))];
  const candidates = [
    named.and(page.locator(`[type=radio]${attribute("value", String(value))}`)),
    named.and(page.locator(":not([type=radio], [type=hidden])")),
    page.locator(`:is(${CONTROLS})${attribute("id", key)}`),
    ...bySelector,
    byLabel.exact ?? byLabel.locator,
    byLabel.locator,
  ];
  const counts = await Promise.all(candidates.map((reading) => reading.count()));
  const locator = candidates[counts.findIndex(Boolean)] ?? candidates.reduce((all, reading) => all.or(reading));
  return { name: `the field ${quoted(key)}`, target: {}, locator };
}

/** Runs in the page. */
function kindOf(element: Element): string {
  const control = (element as HTMLLabelElement).control ?? element;
  if (control.localName === "select") return "select";
  return control.getAttribute("role") ?? (control as HTMLInputElement).type;
}

/**
 * A box may send its form when it changes. Playwright's own call would then look for it on the next page, and click it
 * there too. The errors are in Playwright's words, which `diagnose` reads.
 */
export function setChecked(step: Step, located: Located, checked: boolean, locator?: Locator): Promise<void> {
  const set: Use<void> = async (element, options) => {
    const box = await element.elementHandle(options);
    if (!box) throw new Error("The element is detached");
    try {
      if ((await box.isChecked()) === checked) return;
      if (!checked && (await box.evaluate(kindOf)) === "radio") throw new Error("Cannot uncheck radio button");
      if (!(await clickStandIn(step, located, element))) await element.click(options);
      const state = await box.isChecked().catch(() => checked);
      if (state !== checked) throw new Error("Clicking the checkbox did not change its state");
    } finally {
      box.dispose().catch(ignore);
    }
  };
  return withElement(step, located, set, locator);
}

async function setField(step: Step, located: Located, value: Value): Promise<Locator> {
  const { kind, element } = await withElement(step, located, async (element, options) => ({
    kind: await element.evaluate(kindOf, null, options),
    element,
  }));
  const isOn = kind === "radio" ? value !== false : !/^(false|off|no|0|)$/i.test(String(value));
  const set = (control: Locator, options: { timeout: number }): Promise<unknown> => {
    if (kind === "select") return control.selectOption(Array.isArray(value) ? value : String(value), options);
    return control.fill(String(value), options);
  };
  if (["checkbox", "radio", "switch"].includes(kind)) await setChecked(step, located, isOn, element);
  else await withElement(step, located, set, element);
  return element;
}

/** Runs in the page. Gives the names of the fields that the form itself would refuse, or null without a form. */
function invalidFields(element: Element): string[] | null {
  const form = (element as HTMLInputElement).form ?? element.closest("form");
  if (!form) return null;
  const invalid = form.noValidate ? [] : [...form.querySelectorAll(":is(input, select, textarea):invalid")];
  return invalid.map((field) => field.getAttribute("name") || field.id || field.localName);
}

async function submitForm(step: Step, last: Locator): Promise<void> {
  const options = { timeout: step.remainingMs() };
  const invalid = await last.evaluate(invalidFields, null, options);
  if (invalid?.length) {
    const message = `The form refuses to be sent: ${invalid.map(quoted).join(", ")} must be filled in or corrected.`;
    throw actionFailed("invalid_form", message, { fields: invalid });
  }
  const buttons = "button:not([type=button], [type=reset]), input:is([type=submit], [type=image])";
  const button = last.locator("xpath=ancestor::form").locator(buttons).filter({ visible: true }).first();
  if ((await button.count()) > 0) {
    const located = { name: "the form's submit button", target: {}, locator: button };
    await withElement(step, located, (element, settings) => element.click(settings));
  } else if (invalid) {
    await last.evaluate((field) => HTMLFormElement.prototype.requestSubmit.call((field as HTMLInputElement).form));
  } else {
    await last.press("Enter", options);
  }
}

async function* fieldsOf(page: Page, fields: ActionOf<"fillForm">["fields"]): AsyncGenerator<[Located, Value]> {
  if (Array.isArray(fields)) {
    for (const field of fields) yield [locateTarget(page, field), field.value ?? field.text ?? field.checked ?? ""];
  } else {
    for (const [key, value] of Object.entries(fields)) yield [await locateField(page, key, value), value];
  }
}

export const fillForm: Handler<"fillForm"> = async ({ fields, submit }, step) => {
  const { page } = step.tab;
  let last: Locator | undefined;
  for await (const [located, value] of fieldsOf(page, fields)) {
    step.signal.throwIfAborted();
    last = await setField(step, { ...located, isToggle: typeof value === "boolean" }, value);
  }
  step.signal.throwIfAborted();
  if (typeof submit === "string") {
    await withElement(step, locateTarget(page, { selector: submit }), (button, options) => button.click(options));
  } else if (submit && last) {
    await submitForm(step, last);
  }
  return null;
};
