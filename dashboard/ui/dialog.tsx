import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { onSubmit } from "../lib/forms.ts";
import { refresh, useAction } from "../lib/queries.ts";
import { createStore, useStore } from "../lib/store.ts";
import { Button } from "./button.tsx";
import { Code } from "./code.tsx";
import { ErrorNotice } from "./states.tsx";
import { toast } from "./toast.tsx";

export interface Secret {
  title: string;
  label: string;
  value: string;
  note: string;
}

export interface DialogSpec {
  title: string;
  body: ComponentChildren;
  /** The main button's text. */
  action?: string;
  danger?: boolean;
  wide?: boolean;
  /** Gives what to tell the user: a line of text, or a secret to show once. Without it, the dialog only informs. */
  submit?(form: FormData): Promise<string | Secret>;
}

const opened = createStore<DialogSpec | Secret | null>(null);

export const openDialog = (spec: DialogSpec): void => opened.set(spec);

/** A secret stays, because it cannot be shown again. */
export function abandonDialog(): void {
  if (!("value" in (opened.get() ?? {}))) opened.set(null);
}

/** Asks before a step that cannot be undone. */
export function confirmStep(spec: Omit<DialogSpec, "danger">): void {
  openDialog({ ...spec, danger: true, body: <p class="muted">{spec.body}</p> });
}

function Form({ spec, close }: { spec: DialogSpec; close(): void }): VNode {
  const { busy, error, run } = useAction();
  async function submit(form: FormData): Promise<void> {
    const outcome = await spec.submit?.(form);
    if (!outcome) return;
    refresh();
    if (typeof outcome !== "string") return opened.set(outcome);
    toast(outcome);
    close();
  }
  return (
    <form onSubmit={onSubmit((form) => run(() => submit(form)))}>
      <div class="stack">
        {spec.body}
        <ErrorNotice error={error} />
      </div>
      <footer>
        <Button onClick={close}>{spec.submit ? "Cancel" : "Close"}</Button>
        {spec.submit && (
          <Button look={spec.danger ? "danger" : "primary"} busy={busy}>
            {spec.action}
          </Button>
        )}
      </footer>
    </form>
  );
}

function ShownOnce({ secret, close }: { secret: Secret; close(): void }): VNode {
  return (
    <>
      <div class="stack">
        <p class="muted">{secret.note}</p>
        <Code text={secret.value} label={secret.label} />
      </div>
      <footer>
        <Button look="primary" onClick={close}>
          Done
        </Button>
      </footer>
    </>
  );
}

function Modal({ content }: { content: DialogSpec | Secret }): VNode {
  const element = useRef<HTMLDialogElement>(null);
  const close = (): void => element.current?.close();
  useLayoutEffect(() => {
    const dialog = element.current as HTMLDialogElement;
    if (!dialog.open) dialog.showModal();
    // Not a checkbox, in which a stray Enter would confirm the step.
    dialog.querySelector<HTMLElement>("input:not([type=checkbox]), select, textarea, button")?.focus();
  }, [content]);
  function onClose(): void {
    if (!element.current?.open && opened.get() === content) opened.set(null);
  }
  return (
    <dialog ref={element} class={"wide" in content ? "wide" : ""} aria-labelledby="dialog-title" onClose={onClose}>
      <h2 id="dialog-title">{content.title}</h2>
      {"value" in content ? <ShownOnce secret={content} close={close} /> : <Form spec={content} close={close} />}
    </dialog>
  );
}

export function Dialogs(): VNode | null {
  const content = useStore(opened);
  return content && <Modal content={content} />;
}
