import type { Group } from "../tables.ts";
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

/** Adds the count, and reopens an issue that was closed as fixed before the latest report. */
export async function updateIssue(github: GitHub, group: Group): Promise<"done" | "deleted"> {
  const path = `/issues/${group.issueNumber}`;
  const issue = await github.call<Issue>("GET", path).catch((error: unknown) => {
    if (error instanceof GitHubError && error.status === 410) return null;
    throw error;
  });
  if (!issue) return "deleted";
  const closed = issue.state === "closed";
  if (closed) {
    const dismissed = issue.state_reason === "not_planned" || issue.state_reason === "duplicate";
    if (dismissed || group.lastSeenAt < Date.parse(issue.closed_at ?? "")) return "done";
    await github.call("PATCH", path, { state: "open" });
  }
  await github.call("POST", `${path}/comments`, { body: commentText(group, closed) });
  return "done";
}
