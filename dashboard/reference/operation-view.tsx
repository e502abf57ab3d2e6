import type { JSX } from "preact";
import { type ApiDocument, type Content, needsAdmin, type Operation, refName } from "./document.ts";
import { Field, Fields } from "./schema-view.tsx";
import { Method, Prose } from "./text.tsx";
import { TryIt } from "./try-it.tsx";

function accessOf(operation: Operation): string {
  const scopes = operation.security.flatMap((option) => option.apiKey ?? []).map((scope) => `\`${scope}\``);
  if (needsAdmin(operation)) return "Needs the admin token.";
  return scopes.length > 0 ? `Needs an API key with the scope ${scopes.join(" or ")}.` : "Needs no key.";
}

/** The fields of the JSON form, and then the types of any others. */
function ContentView({ api, content = {} }: { api: ApiDocument; content?: Content }): JSX.Element {
  const schema = content["application/json"]?.schema;
  const others = Object.keys(content).filter((type) => !schema || type !== "application/json");
  return (
    <>
      {schema && <Fields api={api} schema={schema} />}
      {others.map((type, at) => (
        <p key={type}>
          {schema || at > 0 ? "Or as" : "As"} <code>{type}</code>
        </p>
      ))}
    </>
  );
}

export function OperationView({ api, operation }: { api: ApiDocument; operation: Operation }): JSX.Element {
  const { method, path, summary, parameters = [], requestBody, responses } = operation;
  const successes = Object.entries(responses).filter(([, answer]) => !answer.$ref);
  const errors = Object.entries(responses).filter(([, answer]) => answer.$ref);
  return (
    <article class="operation">
      <header>
        <h1>
          <Method name={method} /> {path}
        </h1>
        <p>
          {summary}. <Prose text={accessOf(operation)} />
        </p>
      </header>
      <TryIt operation={operation} />
      <div class="facts">
        {parameters.length > 0 && <h2>Parameters</h2>}
        <ul class="fields">
          {parameters.map(({ name, required, description, schema }) => (
            <Field key={name} api={api} name={name} required={required} schema={{ description, ...schema }} />
          ))}
        </ul>
        {requestBody && <h2>Body</h2>}
        <ContentView api={api} content={requestBody?.content} />
        <h2>Answer: {successes.map(([status]) => status).join(" or ")}</h2>
        <ContentView api={api} content={successes[0]?.[1].content} />
        {errors.length > 0 && <h2>Errors</h2>}
        <ul class="fields">
          {errors.map(([status, answer]) => (
            <li key={status}>
              <p>
                <b>{status}</b> <Prose text={api.components.responses[refName(answer)]?.description ?? ""} />
              </p>
            </li>
          ))}
        </ul>
      </div>
    </article>
  );
}
