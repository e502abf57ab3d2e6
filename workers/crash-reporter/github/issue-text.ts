import type { Group } from "../store/tables.ts";

const KIND_NAMES = { crash: "Crash", stall: "Stall", repeated_failure: "Repeated failure" };

/** Without a backtick nothing can close the block. The rest keeps text inert wherever it is copied to. */
const inert = (text: string): string =>
  text
    .replaceAll("`", "'")
    .replaceAll("@", "＠")
    .replaceAll("#", "＃")
    .replace(/\b(GH)-(?=\d)/gi, "$1 ");

const codeBlock = (text: string): string => `\`\`\`text\n${inert(text)}\n\`\`\``;

const summary = ({ count, lastSeenAt, lastVersion }: Group): string =>
  `Seen ${count === 1 ? "once" : `${count} times`}, last at ${new Date(lastSeenAt).toISOString()} in version ${lastVersion}.`;

/** Starts an issue's body, where no report's text can be. */
export const issueMarker = (group: Group): string => `<!-- foxgate-crash ${group.signature} -->`;

export function issueText(group: Group): { title: string; body: string } {
  const headline = inert(group.message.split("\n", 1)[0] ?? "")
    .slice(0, 160)
    .toWellFormed();
  const details = Object.entries({ ...(group.url && { url: group.url }), ...group.counters });
  const blocks = [group.message, group.stack, details.map(([name, value]) => `${name}: ${value}`).join("\n")];
  return {
    title: `${KIND_NAMES[group.kind]}: ${headline} [${group.signature.slice(0, 8)}]`,
    body: [issueMarker(group), summary(group), ...blocks.filter(Boolean).map(codeBlock)].join("\n\n"),
  };
}

export const commentText = (group: Group, reopened: boolean): string =>
  `${reopened ? "This came back after the issue was closed. " : ""}${summary(group)}`;
