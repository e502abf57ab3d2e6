import { parseProxy } from "../../../../protocol/proxy.ts";
import type { ShownRequest, TaskSpec } from "../../../../protocol/tasks.ts";

const HIDDEN = "[hidden]";
const SHOWN_CHARS = 2000;

// Each pattern matches a path in which list positions are `[]`, and names that the customer chose are as written.
const ACTION = String.raw`actions\[\]\.`;
const SECRET_PATH = new RegExp(
  `^(${[
    String.raw`auth\.password`,
    String.raw`(${ACTION})?(body|headers\..*|cookies\..*|cookies\[\]\.value)`,
    String.raw`${ACTION}(text|script|params\..*|fields\[\]\.(value|text)|files\[\]\.(base64|text))`,
  ].join("|")})$`,
  "s",
);
const URL_PATH = /^(callbackUrl|(actions\[\]\.)?(cookies\[\]\.)?url)$/;

/** A copy of a request that is fit to show. It cannot be sent again. */
export function hideSecrets(spec: TaskSpec): ShownRequest {
  const hidden: string[] = [];

  function hide(path: string): string {
    hidden.push(path);
    return HIDDEN;
  }

  function showUrl(text: string, path: string): string {
    const url = URL.parse(text);
    if (!url?.username && !url?.password) return text;
    return `${url.protocol}//${hide(path)}@${url.host}${url.pathname}${url.search}${url.hash}`;
  }

  function showProxy(proxy: NonNullable<TaskSpec["proxy"]>): string {
    const { scheme, host, port, username, password } = parseProxy(proxy);
    return `${scheme}://${username || password ? `${hide("proxy")}@` : ""}${host}:${port}`;
  }

  function show(value: unknown, path: string, pattern: string, inForm = false): unknown {
    if (SECRET_PATH.test(pattern) || (inForm && pattern.startsWith("actions[].fields."))) return hide(path);
    if (typeof value === "string") {
      // A Cookie header, as one text.
      if (/^(actions\[\]\.)?cookies$/.test(pattern)) return hide(path);
      const text = URL_PATH.test(pattern) ? showUrl(value, path) : value;
      return text.length > SHOWN_CHARS ? `${text.slice(0, SHOWN_CHARS).toWellFormed()}…` : text;
    }
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map((item, at) => show(item, `${path}[${at}]`, `${pattern}[]`));
    // The `fields` of fillForm are what is typed, and those of extract are selectors.
    const isForm = inForm || ("type" in value && value.type === "fillForm");
    return Object.fromEntries(
      Object.entries(value).map(([name, item]) => [name, show(item, `${path}.${name}`, `${pattern}.${name}`, isForm)]),
    );
  }

  const fields = Object.entries(spec).map(([name, value]) => [
    name,
    name === "proxy" && spec.proxy ? showProxy(spec.proxy) : show(value, name, name),
  ]);
  return { request: Object.fromEntries(fields), hidden };
}
