import { isUtf8 } from "node:buffer";
import { countControls, SNIFFED_BYTES, signatureOf } from "./documents/signatures.ts";

type HttpBody = { headers: Record<string, string>; body: Buffer };
export type BodyKind = "html" | "xml" | "text" | "binary";

/** Browsers also heed a `<meta>` that comes after the 1,024 bytes of the standard's first look. */
const LATE_META_BYTES = 64 * 1024;
const HTML_START =
  /^(\xEF\xBB\xBF)?\s*<(!doctype html|html|head|body|script|iframe|h1|div|font|table|a|style|title|b|br|p|!--)[\s>]/i;
const XML_START = /^(\xEF\xBB\xBF)?\s*<(\?xml|rss|feed|rdf:RDF)\s/;
const TEXT_TYPE = /^text\/|[/+-](nd)?json$|(java|ecma)script$|[/+-]yaml$|urlencoded$/;
const MEDIA_TYPE = /^(image|audio|video|font)\//;

/** The content type, without its parameters. */
export const typeOf = (headers: HttpBody["headers"]): string | undefined =>
  /^\s*([\w.+-]+\/[\w.+-]+)/.exec(headers["content-type"] ?? "")?.[1]?.toLowerCase();

/** By the byte order mark, or by the zeros that stand beside Latin letters. */
function utf16Of(start: string): string | undefined {
  if (/^(\xff\xfe|([\t-\r -~]\0){8})/.test(start)) return "UTF-16LE";
  return /^(\xfe\xff|(\0[\t-\r -~]){8})/.test(start) ? "UTF-16BE" : undefined;
}

/** A label that says text is believed unless the bytes plainly are none. Any other label yields to the bytes. */
export function kindOf({ headers, body }: HttpBody): BodyKind {
  if (signatureOf(body)) return "binary";
  const type = typeOf(headers) ?? "";
  if (type === "text/html" || type === "application/xhtml+xml") return "html";
  if (/[/+]xml$/.test(type)) return "xml";
  const start = body.toString("latin1", 0, SNIFFED_BYTES);
  const isWide = utf16Of(start) || /charset=["']?utf-16/i.test(headers["content-type"] ?? "");
  const controls = isWide ? 0 : countControls(start);
  // A sign-in page, served in the place of an export.
  if (type === "text/csv" && /^\s*<(!doctype )?html/i.test(start)) return "html";
  if (TEXT_TYPE.test(type)) return type === "text/plain" && controls > 8 + start.length / 20 ? "binary" : "text";
  if (HTML_START.test(start)) return "html";
  if (XML_START.test(start)) return /<html[\s>]/i.test(start) && !/<(rss|feed)\s/.test(start) ? "html" : "xml";
  const hasControls = !isWide && (start.includes("\0") || controls > start.length / 100);
  return hasControls || MEDIA_TYPE.test(type) || start.startsWith("%PDF-") ? "binary" : "text";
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
  return late || utf16Of(start) || (isUtf8(body) ? "UTF-8" : "windows-1252");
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
