import type { Target } from "../../../../protocol/actions.ts";
import type { MarkdownOptions } from "../../../../protocol/page-options.ts";
import type { Warning } from "../../../../protocol/warnings.ts";
import { typeOf } from "../../content/decode.ts";
import { actionFailed } from "../../support/failures.ts";
import { readDecoded } from "../outputs/answer.ts";
import { browsersCopy, wasDownloaded } from "../outputs/browsers-copy.ts";
import { type Arrival, fileBehind, glance, isInXmlViewer } from "../outputs/file.ts";
import type { Step } from "./step.ts";
import { hasTarget } from "./targets.ts";

/** The text of the document that the tab last navigated to, or undefined if the page itself is to be read. */
export async function readTabFile(
  { tab, scope: { downloads }, signal, remainingMs, ...step }: Step,
  output: "text" | "markdown",
  action: Target & MarkdownOptions,
): Promise<string | undefined> {
  const { page } = tab;
  const { response } = tab.navigation;
  if (!response || hasTarget(action)) return undefined;
  const type = typeOf(response.headers());
  const isShown = !wasDownloaded(page, response, downloads);
  if (isShown && /^(text\/html|image\/|audio\/|video\/)/.test(type ?? "")) return undefined;

  const arrival: Arrival = {
    page,
    response,
    downloads,
    collectsFile: downloads.wasCollected(response.url()),
    copy: (answer) => browsersCopy(page, answer, downloads, signal),
    fetchAgain() {
      throw actionFailed("unreadable_content", "The browser kept no copy of this file: read its URL with a task.");
    },
  };
  const decoded = await fileBehind(arrival, (await glance(page)).opening);
  if (!decoded || (output === "text" && isInXmlViewer(page, decoded))) return undefined;
  const warnings: Warning[] = [];
  const controls = { signal, remainingMs: remainingMs(), warnings };
  const text = (await readDecoded(decoded, { outputs: [output], markdown: action }, controls))?.[output];
  const [cause] = warnings;
  if (!text && cause) throw actionFailed(cause.code, cause.message);
  step.warnings.push(...warnings);
  return text;
}
