import type { VNode } from "preact";
import { createStore, useStore } from "../lib/store.ts";
import { Icon } from "./icon.tsx";

interface Toast {
  text: string;
  tone: "good" | "bad";
}

const shown = createStore<Toast | null>(null);

/** Good news leaves by itself. A failure stays until it is dismissed or replaced. */
export function toast(text: string, tone: Toast["tone"] = "good"): void {
  const own = { text, tone };
  shown.set(own);
  if (tone === "good") setTimeout(() => shown.get() === own && shown.set(null), 5000);
}

export function Toasts(): VNode {
  const current = useStore(shown);
  return (
    <div class="toasts" role="status">
      {current && (
        <div class={`toast ${current.tone}`}>
          <Icon name={current.tone === "good" ? "check" : "warning"} />
          <span>{current.text}</span>
          <button type="button" class="button quiet square" aria-label="Dismiss" onClick={() => shown.set(null)}>
            <Icon name="close" />
          </button>
        </div>
      )}
    </div>
  );
}
