import type { AnonymousReport } from "../../protocol/anonymizer/index.ts";
import { sha256Hex } from "../../protocol/signing.ts";

const FRAMES = 5;

/** A frame without what a release, a build or an install changes: position, extension, folders, `async`. */
function frameName(line: string): string {
  const [, name = "", place = line.slice(7)] = /^ {4}at (.*) \((.*)\)$/.exec(line) ?? [];
  const file = place.includes("://") ? "page" : (place.split("/").at(-1) ?? "").replace(/[.:].*/, "");
  return `${name} ${file}`.replace(/async /g, "").replace(/\d+/g, "");
}

function messageShape(message: string): string {
  return (message.split("\n", 1)[0] ?? "")
    .replace(/[a-z0-9]{2,7}:\/\/\S+|site-\w+|<[a-z]+>|\S*[\d/.]\w\S*|\w*\d\w*/g, "_")
    .toLowerCase();
}

/** Names the fault behind a report. Node's own frames differ between its versions, so they do not count. */
export async function signatureOf({ kind, message, stack }: AnonymousReport): Promise<string> {
  const frames = stack
    .split("\n")
    .filter((line) => line.startsWith("    at ") && !/[ (]node:|\((?:<anonymous>|native|index \d+)\)$/.test(line))
    .slice(0, FRAMES)
    .map(frameName);
  const errorType = /^\w{0,40}(?:Error|Exception)\b/.exec(stack)?.[0] ?? "";
  return (await sha256Hex(["v1", kind, errorType, messageShape(message), ...frames].join("\n"))).slice(0, 16);
}
