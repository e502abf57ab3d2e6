import type { Role } from "../../../../protocol/sign-in.ts";
import type { RequestContext } from "./endpoint.ts";

export function presentedSecret(headers: Headers): string | null {
  const bearer = /^Bearer +(.+)$/i.exec(headers.get("authorization") ?? "")?.[1];
  return bearer ?? headers.get("x-api-key") ?? headers.get("apikey");
}

const WANTED = {
  customer: { name: "an API key", prefix: "fg_", form: "Authorization: Bearer fg_…" },
  operator: { name: "the admin token", prefix: "fga_", form: "Authorization: Bearer <token>" },
};

const KINDS = new Map([
  ["fg_", "an API key"],
  ["fga_", "the admin token"],
  ["fge_", "an enrolment token"],
  ["fgn_", "a node's token"],
  ["key_", "a key's id, not its secret"],
  ["fc-", "a Firecrawl key"],
]);

const HOLDS_KEY = /fga?_[0-9a-f]{8}/;

function secretMistake(secret: string, role: Role): string | undefined {
  if (/^Bearer\b/i.test(secret)) return "The key has a Bearer too many before it.";
  if (/^(undefined|null|None|\$\{?\w+\}?|%\w+%|\{\{.*\}\})$/.test(secret)) {
    return "A variable that is unset or was not expanded stands where the key belongs.";
  }
  if (/^["'<`]|["'>`]$/.test(secret)) return "The key has quotes or brackets around it. Leave them out.";
  const [prefix, kind] = [...KINDS].find(([start]) => secret.startsWith(start)) ?? [];
  const wanted = WANTED[role];
  return kind && prefix !== wanted.prefix ? `This is ${kind}, and this route needs ${wanted.name}.` : undefined;
}

function placeMistake({ request: { headers }, url }: RequestContext): string | undefined {
  const authorization = headers.get("authorization");
  if (authorization) {
    if (/^Bearer$/i.test(authorization)) return "Nothing follows Bearer. Check that the key's variable is set.";
    if (/^Bearer/i.test(authorization)) return "Bearer must be followed by a space, and then the key.";
    if (/\s/.test(authorization)) return "The Authorization header has another scheme: Bearer is missing.";
    return "The word Bearer is missing from the Authorization header.";
  }
  if ([...url.searchParams.values()].some((value) => HOLDS_KEY.test(value))) {
    return "A key is not read from the URL, which ends up in logs.";
  }
  const [name] = [...headers].find(([, value]) => HOLDS_KEY.test(value)) ?? [];
  return name && `A key is not read from the header ${name.slice(0, 40)}.`;
}

/** For a request that was refused: what is wrong with the way it sent its key, if that shows. It quotes no secret. */
export function credentialMistake(context: RequestContext, role: Role): string | undefined {
  const secret = presentedSecret(context.request.headers);
  const mistake = secret ? secretMistake(secret, role) : placeMistake(context);
  return mistake && `${mistake} Send ${WANTED[role].name} as ${WANTED[role].form}`;
}
