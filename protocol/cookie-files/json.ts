import { z } from "zod";
import { isRecord } from "../json-text.ts";
import { type CookieDraft, readFlag, type SkipReason } from "./cookie.ts";

/** How extensions, Playwright, Puppeteer, Selenium and browsers' own databases name a field, in lower case. */
const SPELLINGS = {
  name: ["name", "nameraw", "key"],
  value: ["value", "contentraw"],
  domain: ["domain", "host", "hostraw", "hostkey"],
  url: ["url"],
  path: ["path", "pathraw"],
  expires: ["expiresraw", "expirationdate", "expires", "expiry", "expiration", "expiresutc"],
  session: ["session", "issession"],
  hostOnly: ["hostonly", "thisdomainonlyraw"],
  httpOnly: ["httponly", "ishttponly", "httponlyraw"],
  secure: ["secure", "issecure", "sendforraw"],
  sameSite: ["samesite", "samesiteraw"],
  partitionKey: ["partitionkey"],
  crossSite: ["crhascrosssiteancestor"],
};

const asText = (value: unknown): string | undefined =>
  typeof value === "string" || typeof value === "boolean" || Number.isSafeInteger(value) ? String(value) : undefined;

function readPartition(key: unknown, crossSite: unknown): CookieDraft["partition"] {
  const site = isRecord(key) ? key.topLevelSite : key;
  if (typeof site !== "string" || site === "") return undefined;
  const flag = readFlag(isRecord(key) ? key.hasCrossSiteAncestor : crossSite);
  return { partitionKey: site, ...(flag !== undefined && { _crHasCrossSiteAncestor: flag }) };
}

export function readJsonCookie(entry: unknown, givenDomain?: string): CookieDraft | SkipReason {
  if (!isRecord(entry)) return "it is not an object";
  const fields = new Map(
    Object.entries(entry).map(([key, value]) => [key.toLowerCase().replace(/[\s_-]/g, ""), value]),
  );
  const field = (name: keyof typeof SPELLINGS): unknown =>
    SPELLINGS[name].map((spelling) => fields.get(spelling)).find((value) => value !== undefined && value !== null);

  const name = asText(field("name"));
  if (name === undefined) return "it has no name";
  const value = asText(field("value") ?? "");
  if (value === undefined) return "its value is not a string";
  const written = asText(field("url")) ?? "";
  const url = !field("domain") && URL.canParse(written) ? new URL(written) : undefined;
  const domain = url?.hostname ?? asText(field("domain")) ?? givenDomain;
  if (domain === undefined) return "it has no domain or url";
  const hostOnly = readFlag(field("hostOnly"));
  return {
    name,
    value,
    domain,
    subdomains: hostOnly === undefined ? undefined : !hostOnly,
    path: asText(field("path")) ?? url?.pathname.slice(0, url.pathname.lastIndexOf("/") + 1) ?? "/",
    expires: readFlag(field("session")) ? undefined : field("expires"),
    httpOnly: readFlag(field("httpOnly")) ?? false,
    secure: readFlag(field("secure")) ?? url?.protocol === "https:",
    sameSite: field("sameSite"),
    partition: readPartition(field("partitionKey"), field("crossSite")),
  };
}

const isWebUrl = (text: string): boolean => /^https?:\/\//i.test(text) && URL.canParse(text);

export const storedOriginSchema = z.object({
  origin: z
    .string()
    .refine(isWebUrl, { abort: true })
    .transform((url) => new URL(url).origin),
  localStorage: z.array(z.object({ name: z.string(), value: z.string() })).default([]),
  indexedDB: z
    .array(z.object({ name: z.string(), version: z.number().int().min(1), stores: z.array(z.unknown()) }))
    .optional(),
});
export type StoredOrigin = z.infer<typeof storedOriginSchema>;
