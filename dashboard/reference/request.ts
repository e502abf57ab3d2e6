import { shellQuote } from "../lib/format.ts";
import { needsAdmin, type Operation } from "./document.ts";

export interface Draft {
  /** By parameter name. */
  values: Record<string, string>;
  body: string | File;
}

export interface Outcome {
  status: number;
  durationMs: number;
  headers: string;
  text?: string;
  /** The whole answer, when it is not text or too long to show. */
  file?: Blob;
}

const SHOWN_CHARS = 100_000;

function filled({ parameters = [] }: Operation, { values }: Draft, place: string): [string, string][] {
  return parameters.flatMap(({ name, in: where }) => (where === place && values[name] ? [[name, values[name]]] : []));
}

function urlOf(operation: Operation, draft: Draft): string {
  const path = operation.path.replace(
    /\{(\w+)\}/g,
    (mark, name: string) => encodeURIComponent(draft.values[name]?.trim() ?? "") || mark,
  );
  const query = String(new URLSearchParams(filled(operation, draft, "query")));
  return location.origin + path + (query && `?${query}`);
}

function headersOf(operation: Operation, draft: Draft): [string, string][] {
  const isJson = operation.requestBody && typeof draft.body === "string";
  return [
    ...(isJson ? [["Content-Type", "application/json"] as [string, string]] : []),
    ...filled(operation, draft, "header"),
  ];
}

/** The key stays a variable, so that the command is safe to share. */
export function curlCommand(operation: Operation, draft: Draft): string {
  const { method, security, requestBody } = operation;
  const variable = needsAdmin(operation) ? "FOXGATE_ADMIN_TOKEN" : "FOXGATE_API_KEY";
  const body =
    typeof draft.body === "string"
      ? `--data-raw ${shellQuote(draft.body)}`
      : `--data-binary ${shellQuote(`@${draft.body.name}`)}`;
  return [
    `curl ${method === "GET" ? "" : `-X ${method} `}${shellQuote(urlOf(operation, draft))}`,
    ...(security.length > 0 ? [`-H "Authorization: Bearer $${variable}"`] : []),
    ...headersOf(operation, draft).map(([name, value]) => `-H ${shellQuote(`${name}: ${value}`)}`),
    ...(requestBody ? [body] : []),
  ].join(" \\\n  ");
}

export async function send(operation: Operation, draft: Draft, secret: string, signal: AbortSignal): Promise<Outcome> {
  const headers = new Headers(headersOf(operation, draft));
  if (secret && operation.security.length > 0) headers.set("authorization", `Bearer ${secret}`);
  const body = operation.requestBody && draft.body;
  const startedAt = performance.now();
  // Without the dashboard's cookie, so that the answer is what a program with this key would get.
  const response = await fetch(urlOf(operation, draft), {
    method: operation.method,
    headers,
    body,
    signal,
    credentials: "omit",
  });
  const file = await response.blob();
  const outcome = {
    status: response.status,
    durationMs: Math.round(performance.now() - startedAt),
    headers: [...response.headers].map(([name, value]) => `${name}: ${value}`).join("\n"),
  };
  if (file.size === 0) return outcome;
  if (!/json|^text\//.test(file.type)) return { ...outcome, file };
  const raw = await file.text();
  const text = file.type.includes("json") ? JSON.stringify(JSON.parse(raw), null, 2) : raw;
  return text.length > SHOWN_CHARS
    ? { ...outcome, text: `${text.slice(0, SHOWN_CHARS)}…`, file }
    : { ...outcome, text };
}
