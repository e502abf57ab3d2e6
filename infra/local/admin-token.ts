import { hash } from "node:crypto";
import { newAdminToken, type SecretsFile } from "./secrets.ts";

const ENDED_TOKENS_KEPT = 1000;
const ROTATE = "`foxgate secrets rotate admin`";

export interface AdminRotation {
  secret: "admin";
  secretsFile: string;
  /** What became of a token of the operator's own in FOXGATE_ADMIN_TOKEN, if the last start had one. */
  givenToken: "ended" | "kept" | null;
}

const digestOf = (token: string): string => hash("sha256", token);

/** The token that the gateway takes: the one in FOXGATE_ADMIN_TOKEN unless a rotation ended it, or else the file's. */
export function adminTokenOf({ values }: SecretsFile, given: string | undefined): string {
  return given && !values.endedAdminTokens?.includes(digestOf(given)) ? given : values.adminToken;
}

/** Notes which token a start uses. Gives a warning if a token works, or could again, that the operator may think ended. */
export function noteAdminToken(secrets: SecretsFile, given: string | undefined): string | undefined {
  const { path, values } = secrets;
  const token = adminTokenOf(secrets, given);
  if (token !== values.adminToken) {
    secrets.update({ givenAdminToken: digestOf(token) });
    if (values.adminTokenUnused) return undefined;
    return `The admin token in ${path} works again at any start without FOXGATE_ADMIN_TOKEN. End it for good with ${ROTATE}.`;
  }
  if (values.givenAdminToken || values.adminTokenUnused) {
    secrets.update({ givenAdminToken: undefined, adminTokenUnused: undefined });
  }
  if (given && given !== token) {
    return `The token in FOXGATE_ADMIN_TOKEN was ended by ${ROTATE}, so the one in ${path} is used. Unset the variable.`;
  }
  if (!values.givenAdminToken) return undefined;
  return `The last start had another token in FOXGATE_ADMIN_TOKEN. Now the one in ${path} works. If it is an old one, end it for good with ${ROTATE}.`;
}

/**
 * Replaces the file's token, in one write. A token in FOXGATE_ADMIN_TOKEN ends with it, unless the operator brought
 * that one in as the successor of the file's.
 */
export function rotateAdminToken(secrets: SecretsFile): AdminRotation {
  const { adminToken, givenAdminToken: given, adminTokenUnused, endedAdminTokens = [] } = secrets.values;
  const kept = adminTokenUnused ? undefined : given;
  const ended = [digestOf(adminToken), ...(given && !kept ? [given] : [])];
  secrets.update({
    adminToken: newAdminToken(),
    adminTokenUnused: kept ? true : undefined,
    givenAdminToken: kept,
    endedAdminTokens: [...endedAdminTokens, ...ended].slice(-ENDED_TOKENS_KEPT),
  });
  return { secret: "admin", secretsFile: secrets.path, givenToken: given ? (kept ? "kept" : "ended") : null };
}
