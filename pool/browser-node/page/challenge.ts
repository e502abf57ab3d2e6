import type { Page, Response } from "playwright-core";
import { FailureError } from "../../../protocol/errors.ts";
import { evaluateIsolated } from "../browsers/playwright-internals/isolated-world.ts";

const HEADERS: [vendor: string, name: string, value: RegExp][] = [
  ["Cloudflare", "cf-mitigated", /^challenge$/i],
  ["AWS WAF", "x-amzn-waf-action", /^(challenge|captcha)$/i],
  ["Vercel", "x-vercel-mitigated", /^challenge$/i],
];

/** Matched only on a refusal's status. They are markup, so an article that quotes one (escaped) does not match. */
const MARKS: [vendor: string, sign: string, pattern: RegExp][] = [
  ["Cloudflare", "its challenge script", /<script[^<>]{0,200}>[^<]{0,200}window\._cf_chl_opt\s*=/i],
  [
    "DataDome",
    "its challenge script",
    /<(script|iframe)\s[^<>]{0,200}src=["']?https:\/\/\w+\.captcha-delivery\.com\//i,
  ],
  ["HUMAN", "its px-captcha element", /<div\s[^<>]{0,200}id=["']?px-captcha["'\s>]/i],
];
const REFUSALS = [403, 429, 503];
const SEARCHED_CHARACTERS = 256 * 1024;

interface Answer {
  statusCode: number;
  headers: Record<string, string>;
  html?: string;
}

function blocked(vendor: string, sign: string, statusCode: number): FailureError {
  const message = `The site answered with a bot challenge by ${vendor} (status ${statusCode}, ${sign}). Foxgate does not solve challenges.`;
  return new FailureError("blocked", message, { vendor, statusCode });
}

/** The `blocked` failure, if the answer is a bot challenge. */
export function challengeIn({ statusCode, headers, html }: Answer): FailureError | undefined {
  const header = HEADERS.find(([, name, value]) => value.test(headers[name] ?? ""));
  if (header) return blocked(header[0], `the header ${header[1]}`, statusCode);
  if (!html || !REFUSALS.includes(statusCode)) return undefined;
  const start = html.slice(0, SEARCHED_CHARACTERS);
  const mark = MARKS.find(([, , pattern]) => pattern.test(start));
  return mark && blocked(mark[0], mark[1], statusCode);
}

/** Throws `blocked` if the page is a bot challenge. It asks the browser only after a refusal. */
export async function refuseChallenge(page: Page, response: Response | undefined): Promise<void> {
  if (!response) return;
  const statusCode = response.status();
  const source = `document.documentElement?.outerHTML.slice(0, ${SEARCHED_CHARACTERS})`;
  const html = REFUSALS.includes(statusCode)
    ? await evaluateIsolated<string>(page.mainFrame(), source).catch(() => undefined)
    : undefined;
  const challenge = challengeIn({ statusCode, headers: response.headers(), html });
  if (challenge) throw challenge;
}
