import { randomHex } from "../../../../protocol/encoding.ts";
import { ECHO_PATH, type Echo, echoSchema } from "../../../../protocol/profiles.ts";
import { endpoint } from "../http/endpoint.ts";
import { whoamiPage } from "./whoami-page.ts";

/** Credentials, which a script must not be able to read back, and what the platform added on the way. */
const HIDDEN_HEADERS = /^(cf-|mf-|(cookie|(proxy-)?authorization|x-api-key|apikey|x-real-ip|x-forwarded-proto)$)/;

export function echoOf({ headers, cf }: Pick<Request, "headers" | "cf">): Echo {
  // On one machine `cf` holds made-up values. Only Cloudflare sends CF-Ray: the local front drops a caller's own.
  const place = (headers.has("cf-ray") ? cf : undefined) as IncomingRequestCfProperties | undefined;
  const [latitude, longitude] = [Number(place?.latitude), Number(place?.longitude)];
  return {
    ip: headers.get("cf-connecting-ip"),
    country: place?.country ?? null,
    timezone: place?.timezone ?? null,
    geolocation: Number.isFinite(latitude + longitude) ? { latitude, longitude } : null,
    headers: Object.fromEntries([...headers].filter(([name]) => !HIDDEN_HEADERS.test(name))),
  };
}

export const echoEndpoints = [
  endpoint("getEcho", `GET ${ECHO_PATH}`, {
    summary: "Tell callers their address, place and headers",
    access: "anonymous",
    response: echoSchema,
    handle: async ({ request }) => echoOf(request),
  }),
  endpoint("getWhoami", "GET /whoami", {
    summary: "Show what a site sees of the browser that opens this page",
    access: "anonymous",
    produces: "text/html",
    async handle({ request }) {
      const nonce = randomHex(16);
      const policy = `default-src 'none'; script-src 'nonce-${nonce}'; style-src 'nonce-${nonce}'; frame-ancestors 'none'`;
      const headers = { "content-type": "text/html; charset=utf-8", "content-security-policy": policy };
      return new Response(whoamiPage(echoOf(request), nonce), { headers });
    },
  }),
];
