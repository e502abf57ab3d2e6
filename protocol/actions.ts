import { z } from "zod";
import {
  type Capability,
  cookieSchema,
  cookiesSchema,
  headersSchema,
  methodSchema,
  requestBodySchema,
} from "./browser-options.ts";
import { webUrlSchema } from "./common.ts";
import { type Failure, failureSchema } from "./errors.ts";
import { LIMITS } from "./limits.ts";
import { artifactSchema, imagesSchema, linksSchema, snapshotSchema, transcriptSchema } from "./outputs.ts";
import {
  type Destination,
  destinationFields,
  extractRuleFields,
  hasWaitCondition,
  markdownFields,
  paramsSchema,
  pdfFields,
  refSchema,
  screenshotFields,
  selectorSchema,
  timeoutSchema,
  WAIT_CONDITION_MISSING,
  waitForFields,
  waitUntilSchema,
} from "./page-options.ts";

const words = z.string().min(1).max(4096);
const targetFields = {
  selector: selectorSchema.optional(),
  ref: refSchema.optional(),
  label: words.optional(),
  byText: words.optional(),
};
export type Target = z.infer<z.ZodObject<typeof targetFields>>;

const countTargets = (aim: Target): number =>
  [aim.selector, aim.ref, aim.label, aim.byText].filter((value) => value !== undefined).length;
const ONE_TARGET = "give exactly one of selector, ref, label or byText";

const isOneDestination = ({ url, macro, query }: Destination): boolean =>
  url ? !macro && !query : Boolean(macro && query);
const ONE_DESTINATION = "give url, or macro with query";

const commonFields = { timeoutMs: timeoutSchema.optional(), tabId: z.string().max(64).optional() };

const onPage = <Type extends string, Fields extends z.ZodRawShape>(type: Type, fields: Fields) =>
  z.strictObject({ ...commonFields, ...fields, type: z.literal(type) });
const onElement = <Type extends string, Fields extends z.ZodRawShape>(type: Type, fields: Fields) =>
  onPage(type, { ...targetFields, ...fields }).refine((aim) => countTargets(aim as Target) === 1, ONE_TARGET);
const onPageOrElement = <Type extends string, Fields extends z.ZodRawShape>(type: Type, fields: Fields) =>
  onPage(type, { ...targetFields, ...fields }).refine((aim) => countTargets(aim as Target) <= 1, ONE_TARGET);

const nothing = z.null();
const moveFields = { waitUntil: waitUntilSchema.optional() };
const moved = z.object({ url: z.string(), title: z.string(), statusCode: z.number().int().nullable() });
const tab = z.object({ id: z.string(), url: z.string(), title: z.string(), active: z.boolean() });
const choice = z.union([z.string(), z.array(z.string()).max(1000)]);

const formValue = z.union([z.string(), z.number(), z.boolean(), z.array(z.string()).max(1000)]);
const formField = z
  .strictObject({
    ...targetFields,
    value: formValue.optional(),
    text: z.string().optional(),
    checked: z.boolean().optional(),
  })
  .refine((field) => countTargets(field) === 1, ONE_TARGET)
  .refine((field) => (field.value ?? field.text ?? field.checked) !== undefined, "give a value");

const uploadedFile = z
  .strictObject({
    name: z.string().min(1).max(255),
    contentType: z.string().max(255).optional(),
    base64: z.base64().optional(),
    text: z.string().optional(),
  })
  .refine((file) => (file.base64 === undefined) !== (file.text === undefined), "give the content as base64 or as text");

export const storageStateSchema = z.object({
  cookies: z.array(cookieSchema.loose()),
  origins: z.array(
    z.looseObject({ origin: z.string(), localStorage: z.array(z.object({ name: z.string(), value: z.string() })) }),
  ),
});
export type StorageState = z.infer<typeof storageStateSchema>;

interface ActionDefinition {
  input: z.ZodType;
  value: z.ZodType;
  /**
   * How it treats a navigation in progress.
   * - `follows` waits for it, and then for any that the action causes. The action is never repeated.
   * - `awaits` waits for it, and starts again if the page is replaced meanwhile.
   * - `replaces` starts its own, so it does not wait.
   * - `ignores` needs nothing from the page, so it works in a tab that is stuck.
   */
  navigation: "follows" | "awaits" | "replaces" | "ignores";
  capability?: Capability;
  /** Its value is a link to a file, or a list of them. */
  artifacts?: true;
  sendsKeys?: true;
}

/** Every action, for tasks and sessions alike. Each needs a browser that draws the whole page. */
export const ACTIONS = {
  navigate: {
    input: onPage("navigate", { ...destinationFields, ...moveFields }).refine(isOneDestination, ONE_DESTINATION),
    value: moved,
    navigation: "replaces",
  },
  back: { input: onPage("back", moveFields), value: moved, navigation: "replaces" },
  forward: { input: onPage("forward", moveFields), value: moved, navigation: "replaces" },
  reload: { input: onPage("reload", moveFields), value: moved, navigation: "replaces" },

  click: {
    input: onElement("click", {
      button: z.enum(["left", "middle", "right"]).optional(),
      clickCount: z.number().int().min(1).max(3).optional(),
    }),
    value: nothing,
    navigation: "follows",
  },
  hover: { input: onElement("hover", {}), value: nothing, navigation: "follows" },
  fill: { input: onElement("fill", { text: z.string() }), value: nothing, navigation: "follows" },
  type: {
    input: onPageOrElement("type", {
      text: z.string().max(100_000),
      delayMs: z.number().min(0).max(10_000).optional(),
    }),
    value: nothing,
    navigation: "follows",
    sendsKeys: true,
  },
  press: {
    input: onPageOrElement("press", { key: z.string().min(1).max(64) }),
    value: nothing,
    navigation: "follows",
    sendsKeys: true,
  },
  select: { input: onElement("select", { value: choice }), value: z.array(z.string()), navigation: "follows" },
  check: { input: onElement("check", { checked: z.boolean().optional() }), value: nothing, navigation: "follows" },
  clear: { input: onElement("clear", {}), value: nothing, navigation: "follows" },
  fillForm: {
    input: onPage("fillForm", {
      fields: z
        .union([z.array(formField).min(1).max(200), z.record(words, formValue)])
        .describe("A list of targets with values, or a map from a field's selector, name or label to its value"),
      submit: z.union([z.boolean(), selectorSchema]).optional().describe("true, or the selector of the button"),
    }),
    value: nothing,
    navigation: "follows",
  },
  upload: {
    input: onElement("upload", { files: z.array(uploadedFile).max(50) }),
    value: nothing,
    navigation: "follows",
  },
  scroll: {
    input: onPageOrElement("scroll", {
      direction: z.enum(["up", "down", "left", "right"]).optional(),
      pixels: z.number().int().min(1).max(1_000_000).optional(),
      to: z.enum(["top", "bottom"]).optional(),
    }),
    value: z.object({ x: z.number(), y: z.number() }),
    navigation: "follows",
  },
  onDialog: {
    input: onPage("onDialog", { accept: z.boolean().optional(), text: z.string().optional() }),
    value: nothing,
    navigation: "ignores",
  },

  wait: {
    input: onPage("wait", { ms: z.number().int().min(0).max(LIMITS.timeoutMs) }),
    value: nothing,
    navigation: "ignores",
  },
  waitFor: {
    input: onPage("waitFor", waitForFields).refine(hasWaitCondition, WAIT_CONDITION_MISSING),
    value: z.string().nullable(),
    navigation: "ignores",
  },

  title: { input: onPage("title", {}), value: z.string(), navigation: "awaits" },
  url: { input: onPage("url", {}), value: z.string(), navigation: "ignores" },
  html: { input: onPageOrElement("html", {}), value: z.string(), navigation: "awaits" },
  text: { input: onPageOrElement("text", {}), value: z.string(), navigation: "awaits" },
  markdown: { input: onPageOrElement("markdown", markdownFields), value: z.string(), navigation: "awaits" },
  snapshot: {
    input: onPage("snapshot", { offset: z.number().int().min(0).optional() }),
    value: snapshotSchema,
    navigation: "awaits",
  },
  find: {
    input: onElement("find", { limit: z.number().int().min(1).max(1000).optional() }),
    value: z.array(
      z.object({
        tag: z.string(),
        text: z.string(),
        visible: z.boolean(),
        attributes: z.record(z.string(), z.string()),
      }),
    ),
    navigation: "awaits",
  },
  links: { input: onPageOrElement("links", {}), value: linksSchema, navigation: "awaits" },
  images: { input: onPageOrElement("images", {}), value: imagesSchema, navigation: "awaits" },
  extract: {
    // A rule's `type` would clash with the action's own, so here it is `as`.
    input: onPageOrElement("extract", {
      attribute: extractRuleFields.attribute,
      all: extractRuleFields.all,
      as: extractRuleFields.type,
      fields: extractRuleFields.fields,
    }),
    value: z.unknown(),
    navigation: "awaits",
  },
  evaluate: { input: onPage("evaluate", { script: z.string().min(1) }), value: z.unknown(), navigation: "follows" },
  screenshot: {
    input: onPageOrElement("screenshot", screenshotFields),
    value: artifactSchema,
    navigation: "awaits",
    artifacts: true,
  },
  pdf: {
    input: onPage("pdf", pdfFields),
    value: artifactSchema,
    navigation: "awaits",
    artifacts: true,
    capability: "pdf",
  },
  transcript: { input: onPage("transcript", {}), value: transcriptSchema.nullable(), navigation: "awaits" },
  downloads: { input: onPage("downloads", {}), value: z.array(artifactSchema), navigation: "ignores", artifacts: true },

  getCookies: { input: onPage("getCookies", {}), value: z.array(cookieSchema.loose()), navigation: "ignores" },
  setCookies: { input: onPage("setCookies", { cookies: cookiesSchema }), value: nothing, navigation: "ignores" },
  clearCookies: { input: onPage("clearCookies", {}), value: nothing, navigation: "ignores" },
  storageState: { input: onPage("storageState", {}), value: storageStateSchema, navigation: "ignores" },
  request: {
    input: onPage("request", {
      url: webUrlSchema,
      method: methodSchema.optional(),
      headers: headersSchema.optional(),
      params: paramsSchema.optional(),
      body: requestBodySchema.optional(),
      maxRedirects: z.number().int().min(0).max(20).optional(),
    }),
    value: z.object({
      url: z.string(),
      statusCode: z.number().int(),
      headers: z.record(z.string(), z.string()),
      body: z.string(),
      encoding: z.literal("base64").optional().describe("For a body that is not text"),
    }),
    navigation: "ignores",
  },

  tabs: { input: onPage("tabs", {}), value: z.array(tab), navigation: "ignores" },
  newTab: {
    input: onPage("newTab", { ...destinationFields, ...moveFields }).refine(
      (to) => !(to.url || to.macro || to.query) || isOneDestination(to),
      ONE_DESTINATION,
    ),
    value: tab,
    navigation: "ignores",
  },
  switchTab: { input: onPage("switchTab", { tabId: z.string().max(64) }), value: tab, navigation: "ignores" },
  closeTab: { input: onPage("closeTab", {}), value: nothing, navigation: "ignores" },
} as const satisfies Record<string, ActionDefinition>;

export type ActionType = keyof typeof ACTIONS;
export const actionDefinition = (type: ActionType): ActionDefinition => ACTIONS[type];
type ActionSchema = (typeof ACTIONS)[ActionType]["input"];
export type ActionOf<Type extends ActionType> = z.infer<(typeof ACTIONS)[Type]["input"]>;
export type ActionValue<Type extends ActionType> = z.infer<(typeof ACTIONS)[Type]["value"]>;

const actionSchema = z
  .discriminatedUnion("type", Object.values(ACTIONS).map(({ input }) => input) as [ActionSchema, ...ActionSchema[]])
  .meta({ id: "Action" });
export type Action = z.infer<typeof actionSchema>;

export const actionsSchema = z.array(actionSchema).max(LIMITS.actions);

export const actionResultSchema = z.union([
  z.object({ ok: z.literal(true), value: z.unknown() }),
  z.object({ ok: z.literal(false), error: failureSchema }),
]);
export type ActionResult<Value = unknown> = { ok: true; value: Value } | { ok: false; error: Failure };
