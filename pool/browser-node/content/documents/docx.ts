import mammoth from "mammoth";
import { DOCUMENT_LIMITS } from "./limits.ts";
import type { Rendition } from "./rendition.ts";
import { repack } from "./repack.ts";

const STYLE_MAP = [
  "p.Title => h1:fresh",
  "p[style-name='Title'] => h1:fresh",
  "p[style-name='Quote'] => blockquote > p:fresh",
  "p[style-name='Intense Quote'] => blockquote > p:fresh",
  "p[style-name='Source Code'] => pre:separator('\\n')",
  "p[style-name='HTML Preformatted'] => pre:separator('\\n')",
  "p[style-name='List Bullet'] => ul > li:fresh",
  "p[style-name='List Bullet 2'] => ul|ol > li > ul > li:fresh",
  "p[style-name='List Number'] => ol > li:fresh",
  "p[style-name='List Number 2'] => ul|ol > li > ol > li:fresh",
];

const TAG = /<(\/?)([\w:]+)[^<>]*>/g;

/** The XML up to the paragraph with which it passes the limit, or undefined if it does not. */
function shortened(xml: string): string | undefined {
  const open: string[] = [];
  let elements = 0;
  for (const { 0: tag, 1: slash, 2: name = "", index } of xml.matchAll(TAG)) {
    if (slash) open.pop();
    else if (!tag.endsWith("/>")) open.push(name);
    if (!slash) elements++;
    else if (elements > DOCUMENT_LIMITS.docxElements && name === "w:p")
      return xml.slice(0, index + tag.length) + open.reduce((ends, outer) => `</${outer}>${ends}`, "");
  }
  return undefined;
}

export async function readDocx(parts: Map<string, Buffer>, mainPart: string): Promise<Rendition> {
  const cut = shortened(String(parts.get(mainPart)));
  if (cut) parts.set(mainPart, Buffer.from(cut));
  // A picture has no address, so only its description is kept.
  const convertImage = mammoth.images.imgElement(async () => ({ src: "" }));
  const options = { styleMap: STYLE_MAP, includeEmbeddedStyleMap: false, convertImage };
  const { value } = await mammoth.convertToHtml({ buffer: repack(parts) }, options);
  const html = value
    // Bookmarks and footnotes' marks lead nowhere outside the file.
    .replace(/<a href="#(foot|end)note-ref-\d+">↑<\/a>/g, "")
    .replace(/<a href="#[^"]*"/g, "<a")
    .replace(/(<t[dh](?: [^>]*)?>)<p>([^<]*)<\/p>(?=<\/t[dh]>)/g, "$1$2");
  const message = `Only the start of the document was read: its body may have ${DOCUMENT_LIMITS.docxElements} XML elements.`;
  return { html, warnings: cut ? [{ code: "truncated", message }] : [] };
}
