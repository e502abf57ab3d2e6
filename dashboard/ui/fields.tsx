import type { ComponentChildren, ComponentProps, VNode } from "preact";
import { useId, useState } from "preact/hooks";
import { Icon } from "./icon.tsx";

interface Labelled {
  label: string;
  hint?: ComponentChildren;
}

type Control = (attributes: { id: string; "aria-describedby"?: string }) => VNode;

function Field({ label, hint, children }: Labelled & { children: Control }): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, "aria-describedby": hint ? `${id}-hint` : undefined })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

export function Input({ label, hint, ...input }: Labelled & ComponentProps<"input">): VNode {
  return (
    <Field label={label} hint={hint}>
      {(own) => <input autocomplete="off" spellcheck={false} {...own} {...input} />}
    </Field>
  );
}

interface NumberProps extends Labelled {
  name: string;
  initial?: number | null;
  min?: number;
  step?: "any";
  placeholder?: string;
  required?: boolean;
}

export function NumberInput({ initial, min = 0, ...rest }: NumberProps): VNode {
  return <Input type="number" min={min} defaultValue={String(initial ?? "")} {...rest} />;
}

export function TextArea({ label, hint, ...area }: Labelled & ComponentProps<"textarea">): VNode {
  return (
    <Field label={label} hint={hint}>
      {(own) => <textarea rows={3} spellcheck={false} {...own} {...area} />}
    </Field>
  );
}

interface SelectProps extends Labelled {
  name?: string;
  /** Labels by value. */
  options: Record<string, string>;
  /** With `onChange` the current value; without, the first. */
  value?: string | null;
  onChange?(value: string): void;
  disabled?: boolean;
}

export function Select({ label, hint, name, options, value, onChange, disabled }: SelectProps): VNode {
  const [own, setOwn] = useState(value);
  const current = (onChange ? value : own) ?? "";
  const all = Object.hasOwn(options, current) ? options : { ...options, [current]: current };
  return (
    <Field label={label} hint={hint}>
      {(attributes) => (
        <select
          {...attributes}
          name={name}
          value={current}
          disabled={disabled}
          onChange={(event) => (onChange ?? setOwn)(event.currentTarget.value)}
        >
          {Object.entries(all)
            .sort(([left], [right]) => Number(right === "") - Number(left === ""))
            .map(([option, text]) => (
              <option key={option} value={option}>
                {text}
              </option>
            ))}
        </select>
      )}
    </Field>
  );
}

export function Check({
  label,
  hint,
  ...input
}: Labelled & Omit<ComponentProps<"input">, "type" | "role" | "list">): VNode {
  return (
    <label class="check">
      <input type="checkbox" {...input} />
      <span>
        {label}
        {hint && <small>{hint}</small>}
      </span>
    </label>
  );
}

export function Group({
  legend,
  look,
  children,
}: {
  legend: string;
  look?: "chips";
  children: ComponentChildren;
}): VNode {
  return (
    <fieldset>
      <legend>{legend}</legend>
      <div class={look ?? "choices"}>{children}</div>
    </fieldset>
  );
}

interface SegmentsProps<Value extends string> {
  label: string;
  options: Record<Value, string>;
  value: Value;
  onChange(value: NoInfer<Value>): void;
  look?: "tabs";
}

/** One choice of a few. They are radio buttons underneath, which gives them the arrow keys. */
export function Segments<Value extends string>({ label, options, value, onChange, look }: SegmentsProps<Value>): VNode {
  const name = useId();
  return (
    <div class={look ?? "segments"} role="radiogroup" aria-label={label}>
      {(Object.keys(options) as Value[]).map((option) => (
        <label key={option}>
          <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
          {options[option]}
        </label>
      ))}
    </div>
  );
}

interface DropProps extends Labelled {
  name?: string;
  accept?: string;
  /** Takes the file at once. Without it, the file waits in the form. */
  onFile?(file: File): void;
}

export function FileDrop({ label, hint, name, accept, onFile }: DropProps): VNode {
  const [chosen, setChosen] = useState<string>();
  const [over, setOver] = useState(false);
  function take(input: HTMLInputElement): void {
    const file = input.files?.[0];
    if (!onFile) setChosen(file?.name);
    else if (file) {
      onFile(file);
      input.value = "";
    }
  }
  return (
    <label class={`drop ${over ? "over" : ""}`}>
      <input
        type="file"
        name={name}
        accept={accept}
        required={!onFile}
        onChange={(event) => take(event.currentTarget)}
        onDragOver={(event) => {
          event.preventDefault();
          setOver(true);
        }}
        onDragLeave={() => setOver(false)}
        onDrop={(event) => {
          event.preventDefault();
          setOver(false);
          event.currentTarget.files = event.dataTransfer?.files ?? null;
          take(event.currentTarget);
        }}
      />
      <Icon name="upload" />
      <strong>{chosen ?? label}</strong>
      <small>{hint}</small>
    </label>
  );
}
