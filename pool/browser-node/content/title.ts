const LONGEST_TITLE = 4096;
const SEARCHED_CHARACTERS = 2 * 1024 * 1024;

async function withoutReferences(written: string): Promise<string> {
  const { parseFragment } = await import("parse5");
  const [text] = parseFragment(written.replaceAll("<", "&lt;")).childNodes;
  return text && "value" in text ? text.value : "";
}

/** The title of an HTML source, found without parsing the rest. */
export async function titleOf(source: string): Promise<string> {
  const html = source.slice(0, SEARCHED_CHARACTERS);
  // In each of the others, a <title> is not the document's.
  const opening = /<!--|<(title|script|style|svg|template|textarea|noscript)(?=[\s/>])/gi;
  for (let found = opening.exec(html); found; found = opening.exec(html)) {
    const name = found[1]?.toLowerCase();
    const closing = new RegExp(name ? `</${name}` : "-->", "gi");
    closing.lastIndex = found.index + 2;
    const end = closing.exec(html)?.index ?? html.length;
    opening.lastIndex = end;
    if (name !== "title") continue;
    const start = html.indexOf(">", found.index) + 1 || end;
    const written = html.slice(start, Math.min(end, start + 4 * LONGEST_TITLE));
    const text = written.includes("&") ? await withoutReferences(written) : written;
    return text
      .replace(/[ \t\n\r\f]+/g, " ")
      .replace(/^ | $/g, "")
      .slice(0, LONGEST_TITLE);
  }
  return "";
}
