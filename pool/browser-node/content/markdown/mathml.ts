import { createRequire } from "node:module";
import { childrenOf, escaped, type Item, isTag, rawText, type Tag } from "../tree/nodes.ts";
import { parse } from "../tree/parse.ts";
import { classOf, findTag, parentOf } from "../tree/queries.ts";

type Converter = typeof import("mathml-to-latex").MathMLToLaTeX;
let converter: Converter | undefined;

/** A longer formula is given as its bare symbols. */
const LONGEST_MATHML = 100_000;
const FUNCTION_NAME =
  /(?<![\\\w]|\\text\{[^{}]{0,200})((arc)?(sin|cos|tan)|sinh|cosh|tanh|log|ln|exp|lim|max|min|det)(?![a-z])/g;
const KEPT_ATTRIBUTE = /^(open|close|separators|mathvariant|linethickness|notation|accent|bevelled)$/;
const ELEMENT = /^m(ath|row|[ion]|text|frac|sqrt|root|su[bp]|subsup|under|over|underover|table|t[rd])$/;

/** Well-formed XML, which a page's MathML need not be. */
function xmlOf(item: Item): string {
  if (!isTag(item)) return item.type === "text" ? escaped(item.data.replace(/[\u2061-\u2064]/g, "")) : "";
  const name = item.name.replace(/^\w+:/, "");
  if (name.startsWith("annotation")) return "";
  const inner = item.children.map(xmlOf).join("");
  if (!/^[a-z]+$/.test(name) || name === "semantics") return inner;
  const attributes = Object.entries(item.attribs).filter(([key]) => KEPT_ATTRIBUTE.test(key));
  return `<${name}${attributes.map(([key, value]) => ` ${key}="${escaped(value)}"`).join("")}>${inner}</${name}>`;
}

function convert(xml: string): string | undefined {
  if (xml.length > LONGEST_MATHML) return undefined;
  // Few pages need it, so a thread does not load it at its start.
  converter ??= createRequire(import.meta.url)("mathml-to-latex").MathMLToLaTeX as Converter;
  try {
    return converter.convert(xml).replace(FUNCTION_NAME, "\\$&");
  } catch {
    // Such as a fraction with one part.
    return undefined;
  }
}

export function texOfMathml(source: Tag | string): string {
  const math =
    typeof source === "string" ? findTag(parse(source, "about:blank").root, ({ name }) => name === "math") : source;
  if (!math) return "";
  const symbols = (item: Item): string => (item.type === "text" ? item.data : childrenOf(item).map(symbols).join(" "));
  return convert(xmlOf(math)) || symbols(math);
}

/** The MathML elements that MathJax 3's HTML or SVG was drawn from. It names them, and each glyph's code point. */
function drawnFrom(item: Item): string[] {
  if (!isTag(item)) return [];
  const name = item.attribs["data-mml-node"] ?? item.name.replace(/^mjx-/, "");
  if (/^m([ion]|text)$/.test(name)) {
    let text = "";
    findTag(item, (glyph) => {
      const code = glyph.attribs["data-c"] ?? /\bmjx-c([\dA-F]+)\b/.exec(classOf(glyph))?.[1] ?? "";
      if (/^[\dA-F]{1,5}$/.test(code)) text += String.fromCodePoint(Number.parseInt(code, 16));
      return false;
    });
    return [`<${name}>${escaped((text || rawText(item)).normalize("NFKC").replace(/[\u2061-\u2064]/g, ""))}</${name}>`];
  }
  if (name === "surd") return [];
  let parts = item.children.flatMap(drawnFrom);
  const isSvg = item.name === "g";
  // They are drawn in another order than MathML's, and a root's sign is drawn as one more part.
  if (isSvg && /^m(sqrt|root)$/.test(name)) parts = parts.filter((part) => part !== "<mo>√</mo>");
  const swapped = isSvg ? { msubsup: 1 }[name] : { msubsup: 1, mover: 0, mroot: 0 }[name];
  if (swapped !== undefined) parts.splice(swapped, 0, ...parts.splice(swapped + 1, 1));
  if (!isSvg && name === "munderover" && parts.length === 3) parts.push(parts.shift() as string);
  // In HTML, the lower half of a munderover is drawn as an munder.
  if (
    name === "munder" &&
    parentOf(item)?.name === "mjx-box" &&
    parentOf(item.parent as Item)?.name === "mjx-munderover"
  )
    return parts;
  if (ELEMENT.test(name)) return [`<${name}>${parts.join("")}</${name}>`];
  return /^(texatom|mstyle|mpadded)$/i.test(name) ? [`<mrow>${parts.join("")}</mrow>`] : parts;
}

/** For MathJax 3 and later, where the page has kept no MathML. */
export function texOfTypeset(container: Tag): string | undefined {
  const top = findTag(
    container,
    ({ name, attribs }) => name === "mjx-math" || attribs["data-mml-node"] === "math",
    1000,
  );
  return top && (top.attribs["data-latex"] || texOfMathml(drawnFrom(top).join("")));
}
