import type { ServiceSettings } from "../../protocol/report-service.ts";
import type { Filer } from "./filer.ts";
import type { GitHubSettings } from "./github/client.ts";

export interface Env extends ServiceSettings, GitHubSettings {
  DB: D1Database;
  FILERS: DurableObjectNamespace<Filer>;
  FOXGATE_CRASH_GROUPS_PER_HOUR?: string;
  FOXGATE_CRASH_RETENTION_DAYS?: string;
  FOXGATE_GITHUB_WRITES_PER_HOUR?: string;
  FOXGATE_GITHUB_COMMENT_INTERVAL_MS?: string;
  FOXGATE_GITHUB_RETRY_MS?: string;
}

export const HOUR_MS = 3_600_000;

/** Half a configuration counts, so that the operator is told what is missing. */
export const wantsGitHub = (env: Env): boolean =>
  Boolean(env.FOXGATE_GITHUB_APP_ID || env.FOXGATE_GITHUB_PRIVATE_KEY || env.FOXGATE_GITHUB_REPOSITORY);
