// History keeps a URL as the URL standard writes it, with escapes and punycode. People search for it as they read it.

const NOT_ASCII = /[^\p{ASCII}]/u;
const ESCAPED_IN_PATH = /[^!-~]|["<>^`{}]/gu;
const ESCAPED_IN_QUERY = /[^!-~]|["<>']/gu;

const escaped = (text: string, characters: RegExp): string =>
  text.replace(characters, (character) => (character === "'" ? "%27" : encodeURIComponent(character)));

/** An escaped letter has no case left to ignore, so the usual ones are each tried. */
function casesOf(text: string): string[] {
  if (!NOT_ASCII.test(text)) return [text];
  const lower = text.toLowerCase();
  return [text, lower, text.toUpperCase(), lower.replace(/(?<!\p{L})\p{L}/gu, (first) => first.toUpperCase())];
}

/** The text may begin in the path or in the query, where a form writes a space as `+`. */
function escapesOf(text: string): string[] {
  const fromPath = text.replace(/^([^?]*)(.*)$/s, (_, path: string, query: string) =>
    escaped(path, ESCAPED_IN_PATH).concat(escaped(query, ESCAPED_IN_QUERY)),
  );
  const inQuery = escaped(text, ESCAPED_IN_QUERY);
  return [fromPath, inQuery, escaped(text.replaceAll(" ", "+"), ESCAPED_IN_QUERY)];
}

/** A pasted URL without its login or default port, or the punycode of a host that the text begins with. */
function normalizedOf(text: string): string[] {
  const hasScheme = /^https?:\/\//i.test(text);
  const address = hasScheme ? text : `http://${text}`;
  if (!URL.canParse(address)) return [];
  const url = Object.assign(new URL(address), { username: "", password: "" });
  if (hasScheme) return [url.href];
  if (!url.hostname.includes("xn--")) return [];
  return [/[/?#]/.test(text) ? url.href.slice("http://".length) : url.host];
}

/** The ways in which a stored URL may hold `text`, in lower case. There are at most 14, and mostly one. */
export function urlSpellings(text: string): string[] {
  const spellings = [text, ...casesOf(text).flatMap(escapesOf), ...normalizedOf(text)];
  return [...new Set(spellings.map((spelling) => spelling.toLowerCase()))];
}
