import { z } from "zod";
import {
  type Capability,
  cookieSchema,
  cookiesSchema,
  headersSchema,
  methodSchema,
  requestBodySchema,
} from "./browser-options.ts";
import { integerBetween, webUrlSchema } from "./common.ts";
import { type Failure, failureSchema } from "./errors.ts";
import { LIMITS } from "./limits.ts";
import { artifactSchema, imagesSchema, linksSchema, snapshotSchema, transcriptSchema } from "./outputs.ts";
import {
  checkPdf,
  checkScreenshot,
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
import { type Warning, warningSchema } from "./warnings.ts";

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
const targetSchema = z.strictObject(targetFields).refine((aim) => countTargets(aim) === 1, ONE_TARGET);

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

interface ActionTraits {
  capability?: Capability;
  /** Its value is a link to a file, or a list of them. */
  artifacts?: true;
  sendsKeys?: true;
}
type OnNavigation = "follows" | "awaits" | "replaces" | "ignores";
type ActionDefinition<Input = z.ZodType, Value = z.ZodType> = ActionTraits & {
  input: Input;
  value: Value;
  navigation: OnNavigation;
};

const definer =
  (navigation: OnNavigation) =>
  <Input, Value>(input: Input, value: Value, traits?: ActionTraits): ActionDefinition<Input, Value> => ({
    input,
    value,
    navigation,
    ...traits,
  });

// How an action treats a navigation in progress.
/** It waits for that one, and then for any that it causes. It is never repeated. */
const follows = definer("follows");
/** It waits, and starts again if the page is replaced meanwhile. */
const awaits = definer("awaits");
/** It starts its own, so it does not wait. */
const replaces = definer("replaces");
/** It needs nothing from the page, so it works in a tab that is stuck. */
const ignores = definer("ignores");

/** Every action, for tasks and sessions alike. Each needs a browser that draws the whole page. */
export const ACTIONS = {
  navigate: replaces(
    onPage("navigate", { ...destinationFields, ...moveFields }).refine(isOneDestination, ONE_DESTINATION),
    moved,
  ),
  back: replaces(onPage("back", moveFields), moved),
  forward: replaces(onPage("forward", moveFields), moved),
  reload: replaces(onPage("reload", moveFields), moved),

  click: follows(
    onElement("click", {
      button: z.enum(["left", "middle", "right"]).optional(),
      clickCount: integerBetween(1, 3).optional(),
    }),
    nothing,
  ),
  hover: follows(onElement("hover", {}), nothing),
  drag: follows(onPage("drag", { from: targetSchema, to: targetSchema }), nothing),
  fill: follows(onElement("fill", { text: z.string() }), nothing),
  type: follows(
    onPageOrElement("type", {
      text: z.string().max(100_000),
      delayMs: z.number().min(0).max(10_000).optional(),
    }),
    nothing,
    { sendsKeys: true },
  ),
  press: follows(onPageOrElement("press", { key: z.string().min(1).max(64) }), nothing, { sendsKeys: true }),
  select: follows(onElement("select", { value: choice }), z.array(z.string())),
  check: follows(onElement("check", { checked: z.boolean().optional() }), nothing),
  clear: follows(onElement("clear", {}), nothing),
  fillForm: follows(
    onPage("fillForm", {
      fields: z
        .union([z.array(formField).min(1).max(200), z.record(words, formValue)])
        .describe("A list of targets with values, or a map from a field's selector, name or label to its value"),
      submit: z.union([z.boolean(), selectorSchema]).optional().describe("true, or the selector of the button"),
    }),
    nothing,
  ),
  upload: follows(onElement("upload", { files: z.array(uploadedFile).max(50) }), nothing),
  scroll: follows(
    onPageOrElement("scroll", {
      direction: z.enum(["up", "down", "left", "right"]).optional(),
      pixels: integerBetween(1, 1_000_000).optional(),
      to: z.enum(["top", "bottom"]).optional(),
    }),
    z.object({ x: z.number(), y: z.number() }),
  ),
  onDialog: ignores(onPage("onDialog", { accept: z.boolean().optional(), text: z.string().optional() }), nothing),

  wait: ignores(onPage("wait", { ms: integerBetween(0, LIMITS.timeoutMs) }), nothing),
  waitFor: ignores(
    onPage("waitFor", waitForFields).refine(hasWaitCondition, WAIT_CONDITION_MISSING),
    z.string().nullable(),
  ),

  title: awaits(onPage("title", {}), z.string()),
  url: ignores(onPage("url", {}), z.string()),
  html: awaits(onPageOrElement("html", {}), z.string()),
  text: awaits(onPageOrElement("text", {}), z.string()),
  markdown: awaits(onPageOrElement("markdown", markdownFields), z.string()),
  snapshot: awaits(
    onPageOrElement("snapshot", {
      offset: z.number().int().min(0).optional(),
      maxChars: integerBetween(1, 1_000_000).optional(),
      interactive: z.boolean().optional().describe("Keeps only what can be acted on, and headings"),
    }),
    snapshotSchema,
  ),
  find: awaits(
    onElement("find", { limit: integerBetween(1, 1000).optional() }),
    z.array(
      z.object({
        tag: z.string(),
        text: z.string(),
        visible: z.boolean(),
        attributes: z.record(z.string(), z.string()),
      }),
    ),
  ),
  links: awaits(onPageOrElement("links", {}), linksSchema),
  images: awaits(onPageOrElement("images", {}), imagesSchema),
  // A rule's `type` would clash with the action's own, so here it is `as`.
  extract: awaits(
    onPageOrElement("extract", {
      attribute: extractRuleFields.attribute,
      all: extractRuleFields.all,
      as: extractRuleFields.type,
      fields: extractRuleFields.fields,
    }),
    z.unknown(),
  ),
  evaluate: follows(onPage("evaluate", { script: z.string().min(1) }), z.unknown()),
  screenshot: awaits(onPageOrElement("screenshot", screenshotFields).superRefine(checkScreenshot), artifactSchema, {
    artifacts: true,
  }),
  pdf: awaits(onPage("pdf", pdfFields).superRefine(checkPdf), artifactSchema, { artifacts: true, capability: "pdf" }),
  transcript: awaits(onPage("transcript", {}), transcriptSchema.nullable()),
  downloads: ignores(onPage("downloads", {}), z.array(artifactSchema), { artifacts: true }),

  getCookies: ignores(onPage("getCookies", {}), z.array(cookieSchema.loose())),
  setCookies: ignores(onPage("setCookies", { cookies: cookiesSchema }), nothing),
  clearCookies: ignores(onPage("clearCookies", {}), nothing),
  storageState: ignores(onPage("storageState", {}), storageStateSchema),
  request: ignores(
    onPage("request", {
      url: webUrlSchema,
      method: methodSchema.optional(),
      headers: headersSchema.optional(),
      params: paramsSchema.optional(),
      body: requestBodySchema.optional(),
      maxRedirects: integerBetween(0, 20).optional(),
    }),
    z.object({
      url: z.string(),
      statusCode: z.number().int(),
      headers: z.record(z.string(), z.string()),
      body: z.string(),
      encoding: z.literal("base64").optional().describe("For a body that is not text"),
    }),
  ),

  tabs: ignores(onPage("tabs", {}), z.array(tab)),
  newTab: ignores(
    onPage("newTab", { ...destinationFields, ...moveFields }).refine(
      (to) => !(to.url || to.macro || to.query) || isOneDestination(to),
      ONE_DESTINATION,
    ),
    tab,
  ),
  switchTab: ignores(onPage("switchTab", { tabId: z.string().max(64) }), tab),
  closeTab: ignores(onPage("closeTab", {}), nothing),
} as const;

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
  z.object({
    ok: z.literal(true),
    value: z.unknown(),
    warnings: z.array(warningSchema).optional().describe("In a session, if there are any. A task has result.warnings"),
  }),
  z.object({ ok: z.literal(false), error: failureSchema }),
]);
export type ActionResult<Value = unknown> =
  { ok: true; value: Value; warnings?: Warning[] } | { ok: false; error: Failure };
