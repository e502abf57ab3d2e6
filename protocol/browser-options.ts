import { z } from "zod";
import { integerBetween, poolNameSchema } from "./common.ts";
import { cookieHeaderSchema } from "./cookie-header.ts";
import { LIMITS } from "./limits.ts";
import { proxySchema } from "./proxy.ts";

export const ENGINES = ["camoufox", "chromium", "firefox"] as const;
export const engineSchema = z.enum(ENGINES);
export type EngineName = z.infer<typeof engineSchema>;

/** What only some engines can do. Dispatch matches work to these. */
export const CAPABILITIES = ["pdf", "trace", "screencast"] as const;
export type Capability = (typeof CAPABILITIES)[number];

function succeeds(check: () => unknown): boolean {
  try {
    check();
    return true;
  } catch {
    return false;
  }
}

const LONGEST_SIDE = 7680;
const screenSide = integerBetween(100, LONGEST_SIDE);

export const DEFAULT_VIEWPORT = { width: 1280, height: 720 };

const viewportSchema = z
  .strictObject({
    width: screenSide.default(DEFAULT_VIEWPORT.width),
    height: screenSide.default(DEFAULT_VIEWPORT.height),
    deviceScaleFactor: z.number().min(0.5).max(4).optional(),
    mobile: z.boolean().optional(),
  })
  .refine(
    ({ width, height, deviceScaleFactor = 1 }) => width * height * deviceScaleFactor ** 2 <= LONGEST_SIDE ** 2,
    `has more pixels than ${LONGEST_SIDE} by ${LONGEST_SIDE} at that deviceScaleFactor`,
  );

/** What a site sees of the browser. Tasks, sessions and profiles share these fields. */
export const identityFields = {
  os: z.enum(["windows", "macos", "linux"]).optional(),
  locale: z
    .string()
    .max(64)
    .refine((locale) => succeeds(() => new Intl.Locale(locale)), "must be a language tag such as en-US")
    .optional(),
  timezone: z
    .string()
    .max(64)
    .refine(
      (timeZone) => /^[a-z]/i.test(timeZone) && succeeds(() => new Intl.DateTimeFormat("en", { timeZone })),
      "must be an IANA time zone such as Europe/Berlin",
    )
    .optional(),
  geolocation: z
    .strictObject({
      latitude: z.number().min(-90).max(90),
      longitude: z.number().min(-180).max(180),
      accuracy: z.number().min(0).optional(),
    })
    .optional(),
  viewport: viewportSchema.optional(),
  colorScheme: z.enum(["light", "dark", "no-preference"]).optional(),
};
export type Identity = z.infer<z.ZodObject<typeof identityFields>>;

export function identityOf({ os, locale, timezone, geolocation, viewport, colorScheme }: Identity): Identity {
  return { os, locale, timezone, geolocation, viewport, colorScheme };
}

const cookieName = z
  .string()
  .regex(/^[^\p{Cc};=]*$/u, "a cookie name cannot hold ;, = or control characters")
  .max(4096);
const cookieValue = z
  .string()
  .regex(/^[^\p{Cc};]*$/u, "a cookie value cannot hold ; or control characters")
  .max(4096);

export const cookieSchema = z.strictObject({
  name: cookieName,
  value: cookieValue,
  url: z.string().max(LIMITS.urlLength).optional(),
  domain: z.string().max(256).optional(),
  path: z.string().max(1024).optional(),
  expires: z.number().optional(),
  httpOnly: z.boolean().optional(),
  secure: z.boolean().optional(),
  sameSite: z.enum(["Strict", "Lax", "None"]).optional(),
  partitionKey: z.string().max(LIMITS.urlLength).optional(),
});
export type Cookie = z.infer<typeof cookieSchema>;

export const cookiesSchema = z.union([
  z.array(cookieSchema).max(LIMITS.cookies),
  z
    .record(cookieName, cookieValue)
    .refine((map) => Object.keys(map).length <= LIMITS.cookies, `at most ${LIMITS.cookies} cookies`),
  cookieHeaderSchema,
]);

export const headersSchema = z
  .record(
    z.string().regex(/^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/, "not a valid header name"),
    z
      .string()
      .regex(/^[\t -~\u0080-\u00ff]*$/, "a header value is one line of Latin-1 text")
      .max(16_384),
  )
  .refine((headers) => Object.keys(headers).length <= 100, "at most 100 headers");

export const methodSchema = z
  .string()
  .toUpperCase()
  .regex(/^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)$/, "must be GET, HEAD, POST, PUT, PATCH, DELETE or OPTIONS");

export const requestBodySchema = z
  .union([z.string(), z.record(z.string(), z.unknown()), z.array(z.unknown())])
  .describe("A string is sent as it is; an object or a list is sent as JSON");

/** The browser and its way out to the web, for tasks and sessions alike. */
export const browserFields = {
  ...identityFields,
  headers: headersSchema.optional().describe("Sent to the target's origin only"),
  auth: z
    .strictObject({ username: z.string().max(1024), password: z.string().max(1024) })
    .optional()
    .describe("HTTP authentication, for the target's origin only"),
  cookies: cookiesSchema
    .optional()
    .describe("A list of Playwright cookies, or for the target a map from name to value or a Cookie header"),
  ignoreTlsErrors: z.boolean().optional(),
  proxy: proxySchema.optional(),
  profile: z.string().min(1).max(200).optional().describe("A profile's id or name"),
  block: z
    .array(z.enum(["image", "font", "media"]))
    .max(3)
    .optional()
    .describe("Kinds of resource that are not loaded"),
  engine: engineSchema.optional().describe("Default: any that the pool has"),
  pool: poolNameSchema.optional().describe("The nodes to run on. Default: default"),
};
export type BrowserOptions = z.infer<z.ZodObject<typeof browserFields>>;
