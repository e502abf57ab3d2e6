import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { randomHex } from "../../../protocol/encoding.ts";
import { sniffEncoding } from "../../../protocol/json-text.ts";
import { parseNodeToken } from "../../../protocol/node-auth.ts";
import { findWaitingReports } from "./crash-queue.ts";
import { buildEvent, buildReport } from "./payloads.ts";
import { readReportingSettings } from "./settings.ts";
import { fetchSiteKey } from "./transport.ts";

interface PreviewOptions {
  url: string;
  message?: string;
  stackFile?: string;
  dataDir: string;
}

/** A log saved by a Windows shell may be in UTF-16. */
function readText(file: string): string {
  const bytes = readFileSync(file === "-" ? 0 : file);
  const encoding = sniffEncoding(bytes);
  if (encoding === "utf-8" && !isUtf8(bytes)) throw new Error(`${file} is not UTF-8 or UTF-16. Save it as UTF-8.`);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n").trim();
  if (!text) throw new Error(`${file} is empty. It should hold an error's stack.`);
  return text;
}

async function findSiteKey(gatewayUrl: string, sending: boolean): Promise<string> {
  const credentials = parseNodeToken(process.env.FOXGATE_NODE_TOKEN ?? "");
  if (credentials && sending) {
    return fetchSiteKey(gatewayUrl, credentials).catch((error: Error) => {
      throw new Error(`The site key could not be fetched from ${gatewayUrl}: ${error.message}`);
    });
  }
  console.error("Site hashes here use a throwaway key. With FOXGATE_URL and FOXGATE_NODE_TOKEN they are a node's own.");
  return randomHex(32);
}

/** Prints what would be sent on standard output, and remarks on standard error. */
export async function preview({ url, message, stackFile, dataDir }: PreviewOptions): Promise<void> {
  const { env } = process;
  const gatewayUrl = env.FOXGATE_URL || `http://127.0.0.1:${env.FOXGATE_PORT || 8787}`;
  const { enabled, eventsUrl, reportUrl, siteKey } = readReportingSettings(env, gatewayUrl);
  const example = new Error(message ?? `Could not open ${url} for ann@example.com with password=opensesame`);
  const stack = stackFile ? readText(stackFile) : example.stack;
  const key = siteKey ?? (await findSiteKey(gatewayUrl, enabled));
  if (!enabled) console.error("Reporting is off, so none of this is sent.");
  const headline = stackFile && !message ? (stack?.split("\n", 1)[0] ?? "") : example.message;
  const events = [buildEvent({ outcome: "succeeded", engine: "chromium", url, durationMs: 840 }, key)];
  const shown = {
    enabled,
    telemetry: { to: eventsUrl, body: { events } },
    crash: { to: reportUrl, body: buildReport({ kind: "crash", message: headline, stack, url }, key) },
    waiting: findWaitingReports(dataDir),
  };
  console.log(JSON.stringify(shown, null, 2));
}
