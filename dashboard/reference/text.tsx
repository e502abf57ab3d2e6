import type { JSX } from "preact";

/** Text in which backticks mark code. */
export const Prose = ({ text }: { text: string }): JSX.Element => (
  <>{text.split("`").map((part, at) => (at % 2 ? <code key={part}>{part}</code> : part))}</>
);

const TONES: Record<string, string> = { GET: "good", POST: "info", DELETE: "bad" };

export const Method = ({ name }: { name: string }): JSX.Element => (
  <span class={`method ${TONES[name] ?? "warn"}`}>{name}</span>
);
