import { rawText, type Tag } from "../tree/nodes.ts";
import { classOf, findTag, neighbour } from "../tree/queries.ts";
import { texOfMathml, texOfTypeset } from "./mathml.ts";

export interface Formula {
  /** Empty for a copy of a formula that is given elsewhere. */
  tex: string;
  isDisplay: boolean;
}

const WRAPPER =
  /(^|\s)(katex(-display)?|mwe-math-element|MathJax(_\w+)?|MJXc-display|math|arithmatex|ztext-math|latex|tex|mwe-math-fallback-[\w-]+)($|\s)/;
const DISPLAY = /(^|[\s_-])(display|block)($|\s)/i;
/** How far into a wrapper its MathML is looked for. MathJax puts it after the glyphs. */
const SEARCHED_NODES = 5000;
const TEX_IN_TEXT =
  /\\\(((?:(?!\\\().){1,2000}?)\\\)|(?<!\\)\\\[((?:(?!(?<!\\)\\\[).){1,4000}?)\\\]|\$\$([^$]{1,4000})\$\$|\$(?!\s)([^$]{1,500})(?<!\s)\$(?!\d)/gs;

const isSource = (tag: Tag | undefined): boolean => tag?.name === "script" && /^math\//.test(tag.attribs.type ?? "");

function formula(written: string, isDisplay: boolean): Formula {
  const tex = written
    .replace(/(?<!\\)%[^\n]*\n?/g, (comment) => (comment.endsWith("\n") ? "\n" : comment))
    .replace(/\s+/g, " ")
    .trim()
    .replace(/^\{\\(?:display|text)style ?(.*)\}$/, "$1")
    // TeX ignores these spaces. They keep a reader that knows no mathematics from seeing a tag or a link.
    .replace(/<(?=[a-z/!?])|\](?=\()/gi, "$& ");
  return { tex: tex.trim(), isDisplay };
}

function ofMathml(math: Tag, isDisplay: boolean): Formula {
  const { alttext, display, mode } = math.attribs;
  const [semantics] = math.children.filter((child) => "name" in child);
  const annotation =
    semantics && findTag(semantics, (tag) => tag.parent === semantics && /tex$/i.test(tag.attribs.encoding ?? ""));
  // Some publishers put spoken words in `alttext`.
  const alternative = alttext && (/[\\^_{]/.test(alttext) || !/[a-z]{3}/i.test(alttext)) ? alttext : "";
  const tex =
    (annotation && rawText(annotation).trim()) || math.attribs["data-latex"] || alternative || texOfMathml(math);
  return formula(tex, isDisplay || display === "block" || mode === "display");
}

/** The formula that this element is, as KaTeX, MathJax, MediaWiki or plain MathML write it. */
export function formulaOf(tag: Tag): Formula | undefined {
  const { name, attribs } = tag;
  if (name === "math" || name.endsWith(":math")) return ofMathml(tag, false);
  if (isSource(tag)) {
    const source = rawText(tag).replace(/%?\s?<!\[CDATA\[|%?\s?\]\]>/g, "");
    const isDisplay = /mode=display|display="block"/.test(attribs.type + source);
    return formula(attribs.type?.includes("mml") ? texOfMathml(source) : source, isDisplay);
  }
  const names = classOf(tag);
  if (name !== "mjx-container" && !WRAPPER.test(names)) return undefined;
  const isDisplay = DISPLAY.test(names) || /^(true|block)$/.test(attribs.display ?? "");
  if (name === "img") return attribs.alt ? formula(attribs.alt.replace(/^\$+|\$$/g, ""), isDisplay) : undefined;
  if (names.includes("MathJax") || names.includes("MJXc")) {
    // MathJax 2 writes a preview, the typeset formula and then the source.
    const next = neighbour(tag, "next");
    const isPreview = names.includes("MathJax_Preview") && next && /MathJax|MJXc/.test(classOf(next));
    if (isSource(next) || isPreview) return formula("", false);
  }
  const written = attribs["data-tex"] ?? attribs["data-latex"] ?? attribs["data-math"];
  if (written) return formula(written, isDisplay || name === "div");
  // `math`, `tex` and `latex` are also the names of whole sections, so they are no more than a hint.
  if (!/katex|mwe-|MathJax|MJXc/.test(names) && name !== "mjx-container") {
    const [only, other] = tag.children;
    const source = only?.type === "text" && !other ? only.data.trim() : "";
    const delimited = /^(?:\\[([]|\$\$?)([^$]+?)(?:\\[)\]]|\$\$?)$/.exec(source)?.[1];
    if (delimited && !/\\\)|\\\]/.test(delimited)) return formula(delimited, isDisplay || /^(\\\[|\$\$)/.test(source));
    return /^\\begin\{|^[^$]*\\[a-z]+\{/.test(source) && !/\\[([]\s*\D/.test(source)
      ? formula(source, isDisplay || name === "div")
      : undefined;
  }
  const math = findTag(tag, (inner) => inner.name === "math", SEARCHED_NODES);
  if (math) return ofMathml(math, isDisplay);
  if (attribs["data-mathml"])
    return formula(
      texOfMathml(attribs["data-mathml"]),
      isDisplay || attribs["data-mathml"].includes('display="block"'),
    );
  const typeset = name === "mjx-container" && texOfTypeset(tag);
  return typeset ? formula(typeset, isDisplay) : undefined;
}

/** A text cut into words and the formulas that a script would have typeset. Prices and paths stay words. */
export function splitAtFormulas(text: string): (string | Formula)[] {
  if (!/[\\$]/.test(text)) return [text];
  const pieces: (string | Formula)[] = [];
  let end = 0;
  for (const { 0: whole, 1: round, 2: square, 3: double, 4: single, index } of text.matchAll(TEX_IN_TEXT)) {
    const tex = round ?? square ?? double ?? single ?? "";
    const isTex = single
      ? /\\[a-z]{2}|\^|(^|[^a-z])[a-z]_/i.test(tex)
      : /\\[a-z]|[\^_={]/i.test(tex) || (/\w/.test(tex) && !/[a-z]{3}/i.test(tex));
    if (!isTex) continue;
    pieces.push(text.slice(end, index), formula(tex, Boolean(square ?? double)));
    end = index + whole.length;
  }
  return [...pieces, text.slice(end)];
}
