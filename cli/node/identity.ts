import { hostname } from "node:os";
import type { Registration } from "../../infra/nodes/registration.ts";
import { type NodeConfig, readConfig } from "../../pool/browser-node/config.ts";
import { DEFAULT_POOL } from "../../protocol/common.ts";
import { formatNodeToken } from "../../protocol/node-auth.ts";
import { ENROLMENT_PREFIX, nodeRequestSchema } from "../../protocol/nodes.ts";
import { notify } from "../support/shutdown.ts";

const STAND_IN_TOKEN = formatNodeToken({ pool: "default", nodeId: "node_0", secret: "0".repeat(64) });

/** A node's settings, checked before it has a token. */
export const configWithoutToken = (env: NodeJS.ProcessEnv): NodeConfig =>
  readConfig({ ...env, FOXGATE_NODE_TOKEN: STAND_IN_TOKEN });

export const nodeNameOf = (env: NodeJS.ProcessEnv): string => env.FOXGATE_NODE_NAME || hostname();

/** An enrolment token is enough to register, unless the node has a token of its own. */
export const enrols = (env: NodeJS.ProcessEnv): boolean => Boolean(env.FOXGATE_ENROL_TOKEN && !env.FOXGATE_NODE_TOKEN);

function registeringSecret({ FOXGATE_ENROL_TOKEN: enrolToken, FOXGATE_ADMIN_TOKEN = "" }: NodeJS.ProcessEnv): string {
  const secret = (enrolToken || FOXGATE_ADMIN_TOKEN).trim();
  if (/^[!-~]+$/.test(secret) && (!enrolToken || secret.startsWith(ENROLMENT_PREFIX))) return secret;
  const problem = enrolToken
    ? "FOXGATE_ENROL_TOKEN is not an enrolment token (fge_…)."
    : "--register needs FOXGATE_ENROL_TOKEN, or the operator's token in FOXGATE_ADMIN_TOKEN.";
  throw new Error(`${problem} \`foxgate admin enrolments create\` gives an enrolment token.`);
}

/** Checks what registering needs, and gives the function that registers. */
export function prepareRegistration(env: NodeJS.ProcessEnv, name: string): () => Promise<Registration> {
  const secret = registeringSecret(env);
  if (env.FOXGATE_NODE_TOKEN) throw new Error("--register makes a token: leave out either it or FOXGATE_NODE_TOKEN.");
  const { gatewayUrl, dataDir } = configWithoutToken(env);
  const pool = env.FOXGATE_POOL ?? (env.FOXGATE_ENROL_TOKEN ? undefined : DEFAULT_POOL);
  const { data, error } = nodeRequestSchema.safeParse({ name, pool });
  if (!data) {
    const [issue] = error.issues;
    throw new Error(`${issue?.path[0] === "pool" ? "FOXGATE_POOL" : "FOXGATE_NODE_NAME"}: ${issue?.message}`);
  }
  return async () => {
    const { register } = await import("../../infra/nodes/registration.ts");
    return register({ gatewayUrl, secret, dataDir, ...data, notify });
  };
}

/** All that a running node gets: its own token, and no greater secret. */
export function nodeEnvironment(env: NodeJS.ProcessEnv, token: string | undefined): NodeJS.ProcessEnv {
  const {
    FOXGATE_ADMIN_TOKEN: _admin,
    FOXGATE_ENROL_TOKEN: _enrol,
    FOXGATE_MASTER_KEY: _master,
    FOXGATE_NEXT_MASTER_KEY: _next,
    ...rest
  } = env;
  return { ...rest, FOXGATE_NODE_TOKEN: token };
}
