import mammoth from "mammoth";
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

export async function readDocx(parts: Map<string, Buffer>): Promise<Rendition> {
  // A picture has no address, so only its description is kept.
  const convertImage = mammoth.images.imgElement(async () => ({ src: "" }));
  const options = { styleMap: STYLE_MAP, includeEmbeddedStyleMap: false, convertImage };
  const { value } = await mammoth.convertToHtml({ buffer: repack(parts) }, options);
  const html = value
    // Bookmarks and footnotes' marks lead nowhere outside the file.
    .replace(/<a href="#(foot|end)note-ref-\d+">↑<\/a>/g, "")
    .replace(/<a href="#[^"]*"/g, "<a")
    .replace(/(<t[dh](?: [^>]*)?>)<p>([^<]*)<\/p>(?=<\/t[dh]>)/g, "$1$2");
  return { html };
}
