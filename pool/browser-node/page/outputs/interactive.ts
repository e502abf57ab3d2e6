const ROLES = new Set(
  `button checkbox combobox heading link listbox menuitem menuitemcheckbox menuitemradio option radio searchbox slider
  spinbutton switch tab textbox treeitem`.split(/\s+/),
);
const LONGEST_CAPTION = 200;

/** `- role "name" [marks]: text`. What precedes the colon is in single quotes if YAML needs them. */
const LINE = /^( *)- ('(?:[^']|'')*'|(?:"(?:[^"\\]|\\.)*"|[^:])*)(?:: ?(.*))?$/s;
const KEY = /^'?([\w/]+)(?: "((?:[^"\\]|\\.)*)")?(.*)$/s;

interface Kept {
  depth: number;
  line: string;
  /** The text inside one that has no name, and undefined for one that has. */
  caption: string | undefined;
}

/** Of a snapshot, what can be acted on, and headings. Each is indented only under another that is kept. */
export function keepInteractive(snapshot: string): string {
  const kept: Kept[] = [];
  const open: Kept[] = [];
  for (const line of snapshot.split("\n")) {
    const [, indent = "", key = "", text = ""] = LINE.exec(line) ?? [];
    const [, role = "", name = "", marks = ""] = KEY.exec(key) ?? [];
    while ((open.at(-1)?.depth ?? -1) >= indent.length) open.pop();
    const holder = open.at(-1);
    if (ROLES.has(role) || marks.includes("[cursor=pointer]")) {
      const own = `${"  ".repeat(open.length)}- ${key}${text && `: ${text}`}`;
      const entry = { depth: indent.length, line: own, caption: name || text ? undefined : "" };
      kept.push(entry);
      open.push(entry);
    } else if (holder?.caption !== undefined && holder.caption.length < LONGEST_CAPTION) {
      const words = text.replace(/^"(.*)"$/s, "$1") || name;
      if (words && (!role.startsWith("/") || holder.caption === "")) holder.caption += ` ${words}`;
    }
  }
  const captioned = ({ line, caption }: Kept): string =>
    caption ? `${line}: ${JSON.stringify(caption.trim().slice(0, LONGEST_CAPTION).toWellFormed())}` : line;
  return kept.map(captioned).join("\n");
}
