import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { asJson, count } from "../lib/format.ts";
import { Button } from "./button.tsx";

/** An output can be 25 MiB, which would freeze the tab. */
const SHOWN_CHARACTERS = 100_000;

async function copy(text: string, shown: HTMLElement): Promise<void> {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  // A page on plain HTTP has no clipboard API.
  getSelection()?.selectAllChildren(shown);
  document.addEventListener(
    "copy",
    (event) => {
      event.clipboardData?.setData("text/plain", text);
      event.preventDefault();
    },
    { once: true },
  );
  if (!document.execCommand("copy")) throw new Error("The browser refused to copy. Copy the selected text by hand.");
}

export function Code({ text, label }: { text: string; label: string }): VNode {
  const block = useRef<HTMLPreElement>(null);
  const [copied, setCopied] = useState(false);
  async function onCopy(): Promise<void> {
    await copy(text, block.current as HTMLElement);
    setCopied(true);
    setTimeout(() => setCopied(false), 2000);
  }
  return (
    <figure class="code" aria-label={label}>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, and must do so by keyboard */}
      <pre ref={block} tabIndex={0}>
        {text.slice(0, SHOWN_CHARACTERS) || <span class="muted">Empty</span>}
      </pre>
      <Button icon={copied ? "check" : "copy"} label={copied ? "Copied" : `Copy ${label}`} onClick={onCopy} />
      {text.length > SHOWN_CHARACTERS && (
        <figcaption>
          The first {count(SHOWN_CHARACTERS)} of {count(text.length)} characters. Copying takes them all.
        </figcaption>
      )}
    </figure>
  );
}

/** The exact value behind a readable view of it, folded away. */
export function AsJson({ label, value }: { label: string; value: unknown }): VNode {
  const [open, setOpen] = useState(false);
  return (
    <details class="as-json" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>As JSON</summary>
      {open && <Code label={`${label} as JSON`} text={asJson(value)} />}
    </details>
  );
}
