import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { count } from "../lib/format.ts";
import { type ApiDocument, refName, resolve, type Schema } from "./document.ts";

interface Props {
  api: ApiDocument;
  schema: Schema;
}

const formsOf = (schema: Schema): Schema[] | undefined => schema.oneOf ?? schema.anyOf;
const valuesOf = ({ additionalProperties: values }: Schema): Schema | undefined =>
  typeof values === "object" ? values : undefined;

function typeLabel(schema: Schema): string {
  const [forms, values] = [formsOf(schema), valuesOf(schema)];
  if (schema.$ref) return refName(schema);
  if ("const" in schema) return JSON.stringify(schema.const);
  if (forms) return [...new Set(forms.map(typeLabel))].join(" or ");
  if (schema.items) return `list of ${typeLabel(schema.items)}`;
  if (values && !schema.properties) return `map of ${typeLabel(values)}`;
  return schema.format ?? [schema.type ?? "any"].flat().join(" or ");
}

function limitsOf({ minimum, maximum, maxLength, maxItems, default: fallback }: Schema): string[] {
  return [
    fallback !== undefined && `default ${JSON.stringify(fallback)}`,
    minimum !== undefined && maximum !== undefined && `${count(minimum)} to ${count(maximum)}`,
    maxLength !== undefined && `up to ${count(maxLength)} characters`,
    maxItems !== undefined && `up to ${count(maxItems)} items`,
  ].filter((limit) => limit !== false);
}

/** The objects that a value can be or hold, which are what a reader can open. */
function objectsIn(api: ApiDocument, reference: Schema | undefined): Schema[] {
  if (!reference) return [];
  const schema = resolve(api, reference);
  if (schema.properties) return [schema];
  return (formsOf(schema) ?? [schema.items ?? valuesOf(schema)]).flatMap((inner) => objectsIn(api, inner));
}

/** Its content is made only once it is opened, as schemas can hold themselves. */
function Folded({ label, ...props }: Props & { label: string }): JSX.Element {
  const [open, setOpen] = useState(false);
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{label}</summary>
      {open && <Fields {...props} />}
    </details>
  );
}

export function Field({ api, schema, name, required }: Props & { name: string; required?: boolean }): JSX.Element {
  const resolved = resolve(api, schema);
  const choices = resolved.enum ?? resolved.items?.enum;
  const objects = objectsIn(api, schema).length;
  return (
    <li>
      <p class="field">
        <code>{name}</code> <span>{[typeLabel(schema), ...limitsOf(resolved)].join(" · ")}</span>{" "}
        {required && <em>required</em>}
      </p>
      {resolved.description && <p>{resolved.description}</p>}
      {choices && (
        <p class="choices">
          {choices.map((choice) => (
            <code key={choice}>{String(choice)}</code>
          ))}
        </p>
      )}
      {objects > 0 && <Folded api={api} schema={schema} label={objects > 1 ? `${objects} forms` : "Fields"} />}
    </li>
  );
}

function formLabel({ properties = {} }: Schema): string {
  const [name, tag] = Object.entries(properties).find(([, field]) => "const" in field) ?? [];
  return tag ? `${name}: ${tag.const}` : Object.keys(properties).join(", ");
}

export function Fields({ api, schema }: Props): JSX.Element {
  const objects = objectsIn(api, schema);
  const [only] = objects;
  if (!only) return <p>{typeLabel(schema)}</p>;
  if (objects.length > 1) {
    return (
      <div class="forms">
        {objects.map((form) => (
          <Folded key={formLabel(form)} api={api} schema={form} label={formLabel(form)} />
        ))}
      </div>
    );
  }
  return (
    <ul class="fields">
      {Object.entries(only.properties ?? {}).map(([name, field]) => (
        <Field key={name} api={api} schema={field} name={name} required={only.required?.includes(name)} />
      ))}
    </ul>
  );
}
