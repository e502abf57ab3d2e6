import type { OutputValues } from "../../../../protocol/outputs.ts";
import type { Warning } from "../../../../protocol/warnings.ts";
import { escaped } from "../tree/nodes.ts";

export interface Sheet {
  name?: string;
  rows: string[][];
}

/** What a reader makes of a file: HTML, which is then read as any page is, or sheets, which are too large for that. */
export interface Rendition {
  html?: string;
  sheets?: Sheet[];
  title?: string;
  meta?: Partial<OutputValues["meta"]>;
  warnings?: Warning[];
}

export const unreadable = (message: string): Rendition => ({
  warnings: [{ code: "unreadable_content", message: `${message} The output body gives its bytes.` }],
});

export const element = (name: string, text: string): string => `<${name}>${escaped(text)}</${name}>`;
export const anchor = (url: string, text: string): string => `<a href="${escaped(url)}">${escaped(text)}</a>`;

export function isoDate(written: string | undefined): string | null {
  const time = Date.parse(written ?? "");
  return Number.isNaN(time) ? null : new Date(time).toISOString();
}
