import type { ComponentChildren, VNode } from "preact";
import type { OutputValues } from "../../../protocol/outputs.ts";
import { bytes, duration } from "../../lib/format.ts";
import { AsJson } from "../../ui/code.tsx";
import type { Tone } from "../../ui/states.tsx";

type Request = OutputValues["network"][number];

const LEVEL_TONES: Record<string, Tone> = { error: "bad", assert: "bad", warning: "warn", warn: "warn" };

interface EntriesProps<Entry> {
  label: string;
  entries: Entry[];
  none: string;
  children(entry: Entry, at: number): ComponentChildren;
}

/** A list whose rows each have a badge and then their text. */
export function Entries<Entry>({ label, entries, none, children }: EntriesProps<Entry>): VNode {
  if (entries.length === 0) return <p class="blank">{none}</p>;
  return (
    <>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, and must do so by keyboard */}
      <ol class="entries" aria-label={label} tabIndex={0}>
        {entries.map((entry, at) => (
          <li key={at}>{children(entry, at)}</li>
        ))}
      </ol>
      <AsJson label={label} value={entries} />
    </>
  );
}

export function ConsoleLog({ messages }: { messages: OutputValues["console"] }): VNode {
  return (
    <Entries label="Console messages" entries={messages} none="The page logged nothing.">
      {({ level, text }) => (
        <>
          <span class={`status ${LEVEL_TONES[level] ?? "plain"}`}>{level}</span>
          <code>{text}</code>
        </>
      )}
    </Entries>
  );
}

function toneOf({ statusCode, error }: Request): Tone {
  if (error !== null || (statusCode ?? 0) >= 400) return "bad";
  return statusCode !== null && statusCode < 300 ? "good" : "plain";
}

const describe = (request: Request): string =>
  [
    request.method,
    request.type,
    request.bytes !== null && bytes(request.bytes),
    request.durationMs !== null && duration(request.durationMs),
    request.error,
  ]
    .filter(Boolean)
    .join(" · ");

export function RequestLog({ requests, none }: { requests: Request[]; none: string }): VNode {
  return (
    <Entries label="Requests" entries={requests} none={none}>
      {(request) => (
        <>
          <span class={`status ${toneOf(request)}`}>{request.statusCode ?? (request.error ? "Failed" : "Open")}</span>
          <div>
            <code>{request.url}</code>
            <small>{describe(request)}</small>
          </div>
        </>
      )}
    </Entries>
  );
}
