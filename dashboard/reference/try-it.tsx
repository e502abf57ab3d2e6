import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { needsAdmin, type Operation } from "./document.ts";
import { curlCommand, type Draft, type Outcome, send } from "./request.ts";

/** Kept in this variable alone: it lasts from one route to the next, and not past the page. */
const secrets = { "API key": "", "Admin token": "" };

function Download({ file }: { file: Blob }): JSX.Element {
  // Retyped, so that a visited site's bytes can never open as a page of this origin.
  const url = useMemo(() => URL.createObjectURL(new Blob([file], { type: "application/octet-stream" })), [file]);
  useEffect(() => () => URL.revokeObjectURL(url), [url]);
  return (
    <p>
      {/^image\/(png|jpeg)$/.test(file.type) && <img src={url} alt="The answer" />}
      <a href={url} download="answer">
        Download the whole answer ({file.size.toLocaleString("en")} bytes)
      </a>
    </p>
  );
}

const OutcomeView = ({ status, durationMs, headers, text, file }: Outcome): JSX.Element => (
  <>
    <p>
      <b class={`toned ${status < 400 ? "good" : "bad"}`}>{status}</b> in {durationMs} ms
    </p>
    {text && <textarea readOnly aria-label="Answer" rows={Math.min(20, text.split("\n").length + 1)} value={text} />}
    {file && <Download file={file} />}
    <details>
      <summary>Headers</summary>
      <pre>{headers}</pre>
    </details>
  </>
);

export function TryIt({ operation }: { operation: Operation }): JSX.Element {
  const { parameters = [], requestBody, security } = operation;
  const json = requestBody?.content["application/json"];
  const example = JSON.stringify(json?.example ?? {}, null, 2);
  const secretName = needsAdmin(operation) ? "Admin token" : "API key";
  const waits = parameters.some(({ name }) => name === "waitMs");
  const [draft, setDraft] = useState<Draft>({ values: waits ? { waitMs: "30000" } : {}, body: example });
  const [sending, setSending] = useState<AbortController>();
  const [outcome, setOutcome] = useState<Outcome | Error>();
  useEffect(() => () => sending?.abort(), [sending]);

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    const controller = new AbortController();
    setSending(controller);
    setOutcome(undefined);
    setOutcome(await send(operation, draft, secrets[secretName], controller.signal).catch((error: Error) => error));
    setSending(undefined);
  }

  return (
    <form class="try" aria-label="Try it" autocomplete="off" onSubmit={submit}>
      <h2>Try it</h2>
      {security.length > 0 && (
        <label>
          {secretName}
          <input
            type="password"
            autocomplete="off"
            placeholder="Forgotten when you leave this page"
            defaultValue={secrets[secretName]}
            onInput={({ currentTarget }) => {
              secrets[secretName] = currentTarget.value.trim();
            }}
          />
        </label>
      )}
      <div class="parameters">
        {parameters.map(({ name, required, schema }) => (
          <label key={name}>
            {name}
            <input
              required={required}
              list={schema.enum && `choices-${name}`}
              placeholder={String(schema.default ?? "")}
              value={draft.values[name] ?? ""}
              onInput={({ currentTarget }) =>
                setDraft({ ...draft, values: { ...draft.values, [name]: currentTarget.value } })
              }
            />
          </label>
        ))}
      </div>
      {parameters.map(
        ({ name, schema }) =>
          schema.enum && (
            <datalist key={name} id={`choices-${name}`}>
              {schema.enum.map((choice) => (
                <option key={choice} value={String(choice)} />
              ))}
            </datalist>
          ),
      )}
      {json && (
        <textarea
          aria-label="Body"
          spellcheck={false}
          rows={example.split("\n").length + 2}
          value={draft.body as string}
          onInput={({ currentTarget }) => setDraft({ ...draft, body: currentTarget.value })}
        />
      )}
      {requestBody && !json && (
        <label>
          File
          <input
            type="file"
            required
            onChange={({ currentTarget }) => setDraft({ ...draft, body: currentTarget.files?.[0] ?? "" })}
          />
        </label>
      )}
      <p>
        <button type="submit" disabled={Boolean(sending)}>
          {sending ? "Waiting…" : "Send"}
        </button>{" "}
        {operation.method !== "GET" && (
          <small>This is a real request{operation.responses[402] && ", and may cost credits"}.</small>
        )}
      </p>
      <div class="outcome" aria-live="polite">
        {outcome instanceof Error ? <p>No answer came: {outcome.message}</p> : outcome && <OutcomeView {...outcome} />}
      </div>
      <h2>With curl</h2>
      <pre class="curl">
        {curlCommand(
          operation,
          json || typeof draft.body !== "string" ? draft : { ...draft, body: new File([], "file") },
        )}
      </pre>
    </form>
  );
}
