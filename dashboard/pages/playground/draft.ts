import { HTTP_OUTPUTS } from "../../../protocol/names.ts";
import type { OutputName } from "../../../protocol/outputs.ts";
import type { WaitUntil } from "../../../protocol/page-options.ts";
import type { Mode, TaskRequest } from "../../../protocol/tasks.ts";
import { messageOf, withScheme } from "../../lib/format.ts";

export const FIRST_DRAFT = {
  url: "",
  mode: "browser" as Mode,
  outputs: ["screenshot", "markdown"] as OutputName[],
  fullPage: false,
  mainContent: false,
  include: "",
  exclude: "",
  waitUntil: "load" as WaitUntil,
  selector: "",
  extract: "",
  actions: "",
  profile: "",
  proxy: "",
};
/** The form as it is filled in. */
export type Draft = typeof FIRST_DRAFT;

export const JSON_FIELDS = {
  extract: { label: "Extract", shape: "an object", example: '{ "heading": "h1" }' },
  actions: { label: "Actions", shape: "a list", example: '[{ "type": "click", "selector": "a" }]' },
};

export const isPossible = ({ mode }: Draft, output: OutputName): boolean =>
  mode !== "http" || HTTP_OUTPUTS.includes(output);
export const outputsOf = (draft: Draft): OutputName[] => draft.outputs.filter((output) => isPossible(draft, output));

function shapeOf(value: unknown): string {
  if (Array.isArray(value)) return "a list";
  return typeof value === "object" && value !== null ? "an object" : "a value";
}

/** Only the outer shape is checked here. The gateway checks the rest, and names the field. */
function jsonOf<Name extends keyof typeof JSON_FIELDS>(draft: Draft, name: Name): TaskRequest[Name] {
  if (!draft[name].trim()) return undefined;
  const { label, shape, example } = JSON_FIELDS[name];
  let value: TaskRequest[Name];
  try {
    value = JSON.parse(draft[name]);
  } catch (error) {
    throw new Error(`${label} is not valid JSON: ${messageOf(error)}. Write it like ${example}`);
  }
  if (shapeOf(value) !== shape) throw new Error(`${label} must be ${shape}, like ${example}`);
  return value;
}

/** Not split at commas: a list of CSS selectors is a selector too. */
const selectorsOf = (text: string): string[] | undefined => (text.trim() ? [text.trim()] : undefined);

function markdownOf({ mainContent, include, exclude }: Draft): TaskRequest["markdown"] {
  const options = {
    mainContent: mainContent || undefined,
    include: selectorsOf(include),
    exclude: selectorsOf(exclude),
  };
  return Object.values(options).some(Boolean) ? options : undefined;
}

/** Leaves out defaults, and the fields that the form has disabled. Throws if a field cannot be read. */
export function requestOf(draft: Draft): TaskRequest {
  const { url, mode, fullPage, waitUntil, selector } = draft;
  const outputs = outputsOf(draft);
  const selectors = selectorsOf(selector);
  return {
    url: withScheme(url.trim() || "example.com"),
    mode: mode === "browser" ? undefined : mode,
    outputs,
    screenshot: fullPage && outputs.includes("screenshot") ? { fullPage } : undefined,
    markdown: outputs.includes("markdown") ? markdownOf(draft) : undefined,
    waitUntil: mode === "http" || waitUntil === "load" ? undefined : waitUntil,
    waitFor: selectors && { selectors },
    actions: mode === "http" ? undefined : jsonOf(draft, "actions"),
    extract: jsonOf(draft, "extract"),
    profile: draft.profile.trim() || undefined,
    proxy: draft.proxy.trim() || undefined,
  };
}
