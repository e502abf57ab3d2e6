import { isUtf8 } from "node:buffer";

type HttpBody = { headers: Record<string, string>; body: Buffer };
export type BodyKind = "html" | "xml" | "text" | "binary";

/** Browsers also heed a `<meta>` that comes after the 1,024 bytes of the standard's first look. */
const LATE_META_BYTES = 64 * 1024;
const HTML_START =
  /^(\xEF\xBB\xBF)?\s*<(!doctype html|html|head|body|script|iframe|h1|div|font|table|a|style|title|b|br|p|!--)[\s>]/i;

/** What a browser would take the body for. */
export function kindOf({ headers, body }: HttpBody): BodyKind {
  const type = /^\s*([\w.+-]+\/[\w.+-]+)/.exec(headers["content-type"] ?? "")?.[1]?.toLowerCase();
  if (type === "text/html" || type === "application/xhtml+xml") return "html";
  if (type && /[/+]xml$/.test(type)) return "xml";
  if (type) return /^text\/|[/+-](nd)?json$|(java|ecma)script$|[/+-]yaml$|urlencoded$/.test(type) ? "text" : "binary";
  const start = body.toString("latin1", 0, 512);
  if (HTML_START.test(start)) return "html";
  return start.includes("\0") || start.startsWith("%PDF-") ? "binary" : "text";
}

async function encodingOf(body: Buffer, kind: BodyKind, declared: string | undefined): Promise<string> {
  const { default: sniff } = await import("html-encoding-sniffer");
  // With `xml`, only the byte order mark and the label count.
  const look = (bytes: Buffer, label: string | undefined): string =>
    sniff(bytes, { xml: kind !== "html", transportLayerEncodingLabel: label, defaultEncoding: "" });
  const found = look(body, declared);
  if (found) return found;
  const start = body.toString("latin1", 0, LATE_META_BYTES);
  const inProlog = kind !== "text" && /^<\?xml[^>]{0,100}encoding=["']([\w-]+)/.exec(start)?.[1];
  const meta = kind === "html" ? start.search(/<meta\s[^<>]{0,200}charset/i) : -1;
  const late = meta >= 0 ? look(body.subarray(meta), undefined) : inProlog && look(body, inProlog);
  return late || (isUtf8(body) ? "UTF-8" : "windows-1252");
}

/** By the byte order mark, then the header, then `<meta>`. With none of them: UTF-8 if it is valid, else windows-1252. */
export async function decodeText(answer: HttpBody, kind: BodyKind = kindOf(answer)): Promise<string> {
  const { headers, body } = answer;
  const declared = /;\s*charset\s*=\s*["']?([^\s;,"']+)/i.exec(headers["content-type"] ?? "")?.[1]?.toLowerCase();
  const mayHaveMark = (body[0] ?? 0) >= 0xef;
  if (declared === "utf-8" && !mayHaveMark) return body.toString();
  const encoding = await encodingOf(body, kind, declared);
  if (encoding === "UTF-8" && !mayHaveMark) return body.toString();
  const { legacyHookDecode } = await import("@exodus/bytes/encoding.js");
  return legacyHookDecode(body, encoding.toLowerCase());
}
