import { type Refresh, SHORT_REFRESH_MS } from "../../content/refresh.ts";
import { delaysIn, departureIn, saysLeaving, saysWaiting, THIN_CHARACTERS } from "../../content/shell-signs.ts";
import type { Content, Details } from "./look.ts";

/** How long a page that looks unfinished may stay silent, if no timer or socket can wake it. */
const IDLE_PATIENCE_MS = 500;
/** The same, if one may. */
const PATIENCE_MS = 3000;
/** How much later than announced a page may leave. */
export const LEAVING_SLACK_MS = 1500;

/** The ways to be woken that leave no trace in the timers' ids or in the open requests. */
const LISTENS =
  /WebSocket|EventSource|Worker|message|requestIdleCallback|postTask|(animation|transition)end|\.animate\(|indexedDB|WebAssembly/;

export interface Circumstances {
  statusCode: number;
  refresh: Refresh | undefined;
  hasLoadedScript: boolean;
  hasOpenFetch: boolean;
  /** One of the page's frames has something to show. */
  hasFilledFrame: boolean;
}

export const isThin = ({ text }: Content): boolean => text.length < THIN_CHARACTERS;
export const isBlank = ({ text, hasMedia }: Content): boolean => text === "" && !hasMedia;
export const showsNothing = (content: Content): boolean =>
  (isBlank(content) && !content.hasFrame) || (isThin(content) && saysWaiting(content.text));

function looksUnfinished(content: Content, { hasOpenFetch, hasFilledFrame }: Circumstances): boolean {
  if (!isThin(content)) return false;
  if (content.hasPlaceholder || saysWaiting(content.text)) return true;
  if (content.hasMedia || (content.hasFrame && hasFilledFrame)) return false;
  return content.text === "" || (content.hasEmptyContainer && (hasOpenFetch || !content.hasProse));
}

function isShell({ body, parts, holdsStreamedContent }: Details, circumstances: Circumstances): boolean {
  if (holdsStreamedContent || looksUnfinished(body, circumstances)) return true;
  // Beside real content, an empty mount point is a widget's.
  if (!parts.every(isThin)) return false;
  return parts.some(
    (part) => (part.role === "app" || (part.role === "mount" && isThin(body))) && looksUnfinished(part, circumstances),
  );
}

/** How long a document may stay silent before it is read as it is, or undefined if it is complete. */
export function patienceFor(details: Details, circumstances: Circumstances): number | undefined {
  const { body, hasScripts, hasTimers, inlineScripts } = details;
  const { statusCode, refresh, hasLoadedScript, hasOpenFetch } = circumstances;
  const mayBeInterstitial = statusCode < 400 && (isThin(body) || saysLeaving(body.text));
  const departures = mayBeInterstitial ? inlineScripts.map(departureIn) : [];
  if (hasTimers && departures.includes("timer")) return SHORT_REFRESH_MS + LEAVING_SLACK_MS;
  if (!isShell(details, circumstances))
    return departures.includes("event") && !body.hasMedia ? IDLE_PATIENCE_MS : undefined;
  if (refresh) return refresh.delayMs + LEAVING_SLACK_MS;
  if (hasTimers || hasLoadedScript || inlineScripts.some((script) => LISTENS.test(script))) {
    const delays = inlineScripts.flatMap(delaysIn).filter((ms) => ms <= SHORT_REFRESH_MS);
    return Math.max(PATIENCE_MS, ...delays.map((ms) => ms + IDLE_PATIENCE_MS));
  }
  // A script that replaced the body has removed itself too, and only its request is left.
  return hasScripts || hasOpenFetch ? IDLE_PATIENCE_MS : undefined;
}
