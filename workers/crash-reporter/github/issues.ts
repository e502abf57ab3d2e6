import type { Group } from "../store/tables.ts";
import { type GitHub, GitHubError } from "./client.ts";
import { commentText, issueMarker, issueText } from "./issue-text.ts";

interface Issue {
  number: number;
  html_url: string;
  body: string | null;
  state: "open" | "closed";
  state_reason?: string | null;
  closed_at: string | null;
}

const PAGE_SIZE = 100;
const MAX_PAGES = 20;
const CLOCK_ROOM_MS = 300_000;

export const createIssue = (github: GitHub, group: Group): Promise<Issue> =>
  github.call("POST", "/issues", issueText(group));

/** The issue that an earlier try may have made. It reads the list, because GitHub's search lags behind. */
export async function findIssue(github: GitHub, group: Group): Promise<Issue | undefined> {
  if (group.firstTriedAt === null) return undefined;
  const since = new Date(group.firstTriedAt - CLOCK_ROOM_MS).toISOString();
  for (let page = 1; page <= MAX_PAGES; page++) {
    const issues = await github.call<Issue[]>(
      "GET",
      `/issues?state=all&since=${since}&per_page=${PAGE_SIZE}&page=${page}`,
    );
    const found = issues.find((issue) => issue.body?.startsWith(issueMarker(group)));
    if (found || issues.length < PAGE_SIZE) return found;
  }
  return undefined;
}

/** null if the issue was deleted, or if FOXGATE_GITHUB_REPOSITORY has changed and its number means nothing here. */
async function readOwnIssue(github: GitHub, group: Group, path: string): Promise<Issue | null> {
  try {
    const issue = await github.call<Issue>("GET", path);
    // A rename changes the address and an edit may remove the marker, so either will do.
    return issue.html_url === group.issueUrl || issue.body?.startsWith(issueMarker(group)) ? issue : null;
  } catch (error) {
    if (!(error instanceof GitHubError) || (error.status !== 404 && error.status !== 410)) throw error;
    // Lost access is a 404 too. Then this throws, and the issue is not forgotten.
    if (error.status === 404) await github.call("GET", "/issues?per_page=1");
    return null;
  }
}

/** Adds the count, and reopens an issue that was closed as fixed before the latest report. */
export async function updateIssue(github: GitHub, group: Group): Promise<"done" | "gone"> {
  const path = `/issues/${group.issueNumber}`;
  const issue = await readOwnIssue(github, group, path);
  if (!issue) return "gone";
  const closed = issue.state === "closed";
  if (closed) {
    const dismissed = issue.state_reason === "not_planned" || issue.state_reason === "duplicate";
    if (dismissed || group.lastSeenAt < Date.parse(issue.closed_at ?? "")) return "done";
    await github.call("PATCH", path, { state: "open" });
  }
  await github.call("POST", `${path}/comments`, { body: commentText(group, closed) });
  return "done";
}
