import type { Endpoint } from "../http/endpoint.ts";

/** In the order shown. A route gets the first tag whose pattern matches its path. */
export const TAGS = [
  { name: "Tasks", paths: /^\/v1\/(tasks|artifacts)/, description: "Open one page and return what was asked for" },
  { name: "Batches", paths: /^\/v1\/batches/, description: "Many tasks, accepted all or none" },
  { name: "Sessions", paths: /^\/v1\/sessions/, description: "A browser that stays open and takes actions" },
  { name: "Live view", paths: /^\/live/, description: "Watch and drive a session by its signed liveUrl" },
  {
    name: "Profiles",
    paths: /^\/(v1\/profiles|v1\/proxies|echo|whoami)/,
    description: "Saved identities, cookies and proxies",
  },
  { name: "Account", paths: /^\/v1\/(account|usage|ledger)/, description: "Balance, limits and spending" },
  { name: "Keys", paths: /^\/v1\/keys/, description: "API keys and their scopes" },
  { name: "Webhooks", paths: /^\/v1\/webhooks/, description: "Signed events, sent to your server" },
  { name: "MCP", paths: /^\/mcp/, description: "Tools for agents, over the Model Context Protocol" },
  { name: "Operator", paths: /^\/v1\/admin/, description: "Accounts, nodes and settings, with the admin token" },
  { name: "Reports", paths: /^\/(telemetry|crashes)/, description: "Anonymized counters and crash reports" },
  { name: "Gateway", paths: /^/, description: "Health, sign-in and this reference" },
] as const;

export const tagOf = ({ path }: Endpoint): string => TAGS.find(({ paths }) => paths.test(path))?.name as string;

/** Generated clients use operation ids as method names, so a released one never changes. */
const IRREGULAR_IDS: Record<string, string> = {
  "GET /v1/usage": "getUsage",
  "GET /v1/ledger": "listLedgerEntries",
  "DELETE /v1/batches/:id": "cancelBatch",
  "DELETE /v1/sessions/:id": "closeSession",
  "POST /v1/sessions/:id/actions": "runActions",
  "POST /v1/profiles/:id/cookies": "importProfileCookies",
  "POST /v1/profiles/:id/identity": "renewProfileIdentity",
  "POST /v1/profiles/delete": "deleteProfiles",
  "GET /live/:token": "getLivePage",
  "POST /live/:token/input": "sendLiveInput",
  "POST /v1/admin/accounts/:id/credits": "adminAddCredits",
  "GET /v1/admin/settings": "adminGetSettings",
  "PATCH /v1/admin/settings": "adminUpdateSettings",
  "GET /v1/admin/metrics": "adminGetMetrics",
  "POST /crashes/report": "createCrashReport",
  "POST /telemetry/events": "createTelemetryEvents",
  "POST /mcp": "sendMcpMessage",
  "GET /openapi.json": "getOpenApi",
};
const METHOD_VERBS = { GET: "get", POST: "create", PUT: "set", PATCH: "update", DELETE: "delete" } as const;
const PATH_VERBS = new Set(["check", "drain", "export", "import", "redeliver", "rotate"]);

const singular = (word: string): string => word.replace(/ies$/, "y").replace(/(?<=ch|sh)es$|(?<![su])s$/, "");

/** `GET /v1/tasks` is listTasks, `POST /v1/keys/:id/rotate` is rotateKey. */
export function operationIdOf({ method, path }: Endpoint): string {
  const irregular = IRREGULAR_IDS[`${method} ${path}`];
  if (irregular) return irregular;
  const words = path
    .replace(/^\/v1|\/:\w+/g, "")
    .split(/[^a-z0-9]+/i)
    .filter(Boolean);
  const prefix = words[0] === "admin" ? words.splice(0, 1) : [];
  const last = words.at(-1) ?? "";
  const lists = method === "GET" && path.endsWith(last) && singular(last) !== last;
  const verb = PATH_VERBS.has(last) ? words.splice(-1) : [lists ? "list" : METHOD_VERBS[method]];
  const nouns = words.map((word, at) => (lists && at === words.length - 1 ? word : singular(word)));
  return [...prefix, ...verb, ...nouns].join(" ").replace(/ (.)/g, (_, letter: string) => letter.toUpperCase());
}
