import * as protocol from "../../../../protocol/sign-in.ts";
import { ApiError } from "../../platform/errors.ts";
import { createSignInLink, type Hashes, hashesFor, whoIsSignedIn } from "../../services/sign-in/sign-in.ts";
import { endSignIn, isFromDashboard, signedInHash, startSignIn } from "../http/cookies.ts";
import { endpoint, type RequestContext } from "../http/endpoint.ts";
import { json } from "../http/responses.ts";

/** Who the browser is once `changes` have replaced its cookies. */
async function describe(context: RequestContext, changes: Hashes = {}): Promise<protocol.SignIn> {
  const [customer, operator] = await Promise.all(
    protocol.ROLES.map((role) => (role in changes ? changes[role] : signedInHash(context, role))),
  );
  return whoIsSignedIn(context.env, { customer, operator });
}

/** Without this, another site could sign a visitor in to an account of its own choosing. */
function requireDashboard(context: RequestContext): void {
  if (isFromDashboard(context)) return;
  throw new ApiError(
    "forbidden",
    `Only the gateway's own pages may sign in and out, with ${protocol.DASHBOARD_HEADER} set.`,
  );
}

async function change(context: RequestContext, changes: Hashes): Promise<Response> {
  const response = json(await describe(context, changes));
  for (const role of protocol.ROLES.filter((name) => name in changes)) {
    const hash = changes[role];
    response.headers.append("set-cookie", await (hash ? startSignIn(context, role, hash) : endSignIn(context, role)));
  }
  return response;
}

export const signInEndpoints = [
  endpoint("getSignIn", "GET /v1/sign-in", {
    summary: "Tell the dashboard who is signed in",
    access: "anonymous",
    response: protocol.signInSchema,
    handle: (context) => describe(context),
  }),
  endpoint("createSignIn", "POST /v1/sign-in", {
    summary: "Exchange a key, the admin token or a one-time link for the dashboard's cookie",
    access: "anonymous",
    body: protocol.signInRequestSchema,
    response: protocol.signInSchema,
    async handle(context) {
      requireDashboard(context);
      return change(context, await hashesFor(context.env, context.body.secret));
    },
  }),
  endpoint("deleteSignIn", "DELETE /v1/sign-in", {
    summary: "Sign out of the dashboard",
    access: "anonymous",
    query: protocol.signOutQuerySchema,
    response: protocol.signInSchema,
    async handle(context) {
      requireDashboard(context);
      const { role } = context.query;
      return change(context, role ? { [role]: null } : { customer: null, operator: null });
    },
  }),
];

export const signInLinkEndpoint = endpoint("adminCreateSignInLink", "POST /v1/admin/sign-in-links", {
  summary: "Make a link that signs in to the dashboard as the operator, once and within an hour",
  access: "admin",
  body: protocol.signInLinkRequestSchema,
  response: protocol.signInLinkSchema,
  statuses: [201],
  handle: (context) => createSignInLink(context, context.body.key),
});
