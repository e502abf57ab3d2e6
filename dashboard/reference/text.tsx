import type { JSX } from "preact";

/** Text in which backticks mark code. */
export const Prose = ({ text }: { text: string }): JSX.Element => (
  <>{text.split("`").map((part, at) => (at % 2 ? <code key={part}>{part}</code> : part))}</>
);

export const Method = ({ name }: { name: string }): JSX.Element => (
  <span class={`method ${name.toLowerCase()}`}>{name}</span>
);
