import { checkUrlLiteral, parseAllowList } from "../../../protocol/address-policy.ts";
import { configOf, type Env, oncePerEnv } from "./env.ts";

const allowListOf = oncePerEnv((env) => parseAllowList(configOf(env).FOXGATE_ALLOW_PRIVATE));

/**
 * A Worker cannot resolve a name, so this judges the URL as written. A name that leads to a private address is stopped
 * further on: Cloudflare has no route to one, and nodes and the one-machine stack check each connection.
 */
export const addressRefusal = (env: Env, url: string): string | null => checkUrlLiteral(new URL(url), allowListOf(env));
