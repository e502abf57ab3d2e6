import {
  DASHBOARD_HEADER,
  ROLES,
  type Role,
  type SignIn,
  signInLinkRequestSchema,
  signInLinkSchema,
  signInRequestSchema,
  signInSchema,
  signOutQuerySchema,
} from "../../../protocol/sign-in.ts";
import { sha256Hex } from "../../../protocol/signing.ts";
import { customerByHash } from "../accounts/authentication.ts";
import { isAdminHash } from "../accounts/credentials.ts";
import { configOf, type Env } from "../env.ts";
import { endpoint, type RequestContext } from "../http/endpoint.ts";
import { ApiError, invalidField } from "../http/errors.ts";
import { json } from "../http/responses.ts";
import { isoTime } from "../storage/database.ts";
import { endSignIn, isFromDashboard, signedInHash, startSignIn } from "./cookies.ts";
import { issueTicket, spendTicket } from "./tickets.ts";

const LINK_PREFIX = "link_";
const LINK_LIFETIME_MS = 3_600_000;

/** The hash of each role's secret. */
type Hashes = Partial<Record<Role, string | null>>;

async function signedInCustomer(env: Env, hash: string): Promise<SignIn["customer"]> {
  try {
    const { account, key } = await customerByHash(env, hash);
    return {
      accountId: account.id,
      accountName: account.name,
      status: account.status,
      keyId: key.id,
      scopes: key.scopes,
    };
  } catch (error) {
    if (error instanceof ApiError && error.code === "unauthorized") return null;
    throw error;
  }
}

/** Who the browser is once `changes` have replaced its cookies. */
async function describe(context: RequestContext, changes: Hashes = {}): Promise<SignIn> {
  const [customer, operator] = await Promise.all(
    ROLES.map((role) => (role in changes ? changes[role] : signedInHash(context, role))),
  );
  return {
    customer: customer ? await signedInCustomer(context.env, customer) : null,
    operator: operator ? await isAdminHash(context.env, operator) : false,
  };
}

async function hashesFor(env: Env, secret: string): Promise<Hashes> {
  const hash = await sha256Hex(secret);
  if (await isAdminHash(env, hash)) return { operator: hash };
  if (!secret.startsWith(LINK_PREFIX)) {
    await customerByHash(env, hash);
    return { customer: hash };
  }
  const granted: Hashes = JSON.parse((await spendTicket(env, secret.slice(LINK_PREFIX.length))) ?? "{}");
  if (granted.operator && (await isAdminHash(env, granted.operator))) return granted;
  throw new ApiError(
    "unauthorized",
    "This link was used already or has expired. Sign in with a key or the admin token.",
  );
}

/** Without this, another site could sign a visitor in to an account of its own choosing. */
function requireDashboard(context: RequestContext): void {
  if (isFromDashboard(context)) return;
  throw new ApiError("forbidden", `Only the gateway's own pages may sign in and out, with ${DASHBOARD_HEADER} set.`);
}

async function change(context: RequestContext, changes: Hashes): Promise<Response> {
  const response = json(await describe(context, changes));
  for (const role of ROLES.filter((name) => name in changes)) {
    const hash = changes[role];
    response.headers.append("set-cookie", await (hash ? startSignIn(context, role, hash) : endSignIn(context, role)));
  }
  return response;
}

export const signInEndpoints = [
  endpoint({
    method: "GET",
    path: "/v1/sign-in",
    summary: "Tell the dashboard who is signed in",
    access: "anonymous",
    response: signInSchema,
    handle: (context) => describe(context),
  }),
  endpoint({
    method: "POST",
    path: "/v1/sign-in",
    summary: "Exchange a key, the admin token or a one-time link for the dashboard's cookie",
    access: "anonymous",
    body: signInRequestSchema,
    response: signInSchema,
    async handle(context) {
      requireDashboard(context);
      return change(context, await hashesFor(context.env, context.body.secret));
    },
  }),
  endpoint({
    method: "DELETE",
    path: "/v1/sign-in",
    summary: "Sign out of the dashboard",
    access: "anonymous",
    query: signOutQuerySchema,
    response: signInSchema,
    async handle(context) {
      requireDashboard(context);
      const { role } = context.query;
      return change(context, role ? { [role]: null } : { customer: null, operator: null });
    },
  }),
  endpoint({
    method: "POST",
    path: "/v1/admin/sign-in-links",
    summary: "Make a link that signs in to the dashboard as the operator, once and within an hour",
    access: "admin",
    body: signInLinkRequestSchema,
    response: signInLinkSchema,
    statuses: [201],
    async handle({ env, origin, body }) {
      const customer = body.key && (await sha256Hex(body.key));
      if (customer && !(await signedInCustomer(env, customer))) throw invalidField("key", "is not a valid API key");
      const granted: Hashes = { customer, operator: await sha256Hex(configOf(env).FOXGATE_ADMIN_TOKEN) };
      const expiresAt = Date.now() + LINK_LIFETIME_MS;
      const ticket = await issueTicket(env, expiresAt, JSON.stringify(granted));
      // In the fragment, which reaches no server's log.
      return { url: `${origin}/#${LINK_PREFIX}${ticket}`, expiresAt: isoTime(expiresAt) };
    },
  }),
];
