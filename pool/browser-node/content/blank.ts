/** With more text than this, a page says something, whatever the words. */
export const NOTICE_CHARS = 150;
const MOST_TAGS = 20_000;
const NOTICE =
  /^(\W*(loading|please wait|one moment))*\W*$|^[^.]{0,80}(enable|requires?|work \w* ?without|turn on) javascript[^.]{0,60}\.?$/i;
const UNSEEN = /^(script|style|template|noscript|title)$/;
const MEDIA = /^(img|svg|canvas|video|audio|iframe|frame|embed|object|input|textarea|select)$/;

/** Whether a page's whole text is nothing, or only says that its content is still to come. */
export function saysNothing(text: string): boolean {
  if (text.length > 100 * NOTICE_CHARS) return !/\S/.test(text);
  const words = text.replace(/[\s\u200b\ufeff]+/g, " ").trim();
  return words === "" || (words.length <= NOTICE_CHARS && /[a-z]/i.test(words) && NOTICE.test(words));
}

/** Whether an HTML source has neither words nor media. It stops at the first sign of either, and parses nothing. */
export function isBlankSource(html: string): boolean {
  const markup = /<!--|<[/!?]|<([a-z][\w:-]*)/gi;
  let text = "";
  for (let tags = 0, at = 0; tags < MOST_TAGS && text.length <= NOTICE_CHARS; tags++) {
    markup.lastIndex = at;
    const found = markup.exec(html);
    const between = html.slice(at, found?.index).trim();
    if (between) text += `${between} `;
    if (!found) return saysNothing(text.replaceAll("&nbsp;", " "));
    const name = found[1]?.toLowerCase() ?? "";
    if (MEDIA.test(name)) return false;
    const closing = UNSEEN.test(name) ? new RegExp(`</${name}[^<>]*>`, "gi") : found[0] === "<!--" ? /-->/g : />/g;
    closing.lastIndex = found.index;
    at = closing.test(html) ? closing.lastIndex : html.length;
  }
  return false;
}
