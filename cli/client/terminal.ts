// Pages, names and error messages come from other people, so all that is printed passes through here.

const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Keeps line breaks and tabs, and spells out every other control character. */
const safeText = (text: string): string => text.replace(/(?!\t|\n|\r\n)\p{Cc}/gu, escaped);

/** One line, which cannot reorder the text around it either. */
export const safeLine = (text: string): string =>
  text.replace(/[\t\r\n\u2028\u2029]+/g, " ").replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, escaped);

/** JSON escapes the low control characters itself, and not the high ones. */
export const safeJson = (value: unknown): string => JSON.stringify(value, null, 2).replace(/[\x7f-\x9f]/g, escaped);

export function print(text: string): void {
  if (text) process.stdout.write(safeText(text.endsWith("\n") ? text : `${text}\n`));
}

/** A line for the person, on standard error, so that it stays out of pipes. */
export const note = (text: string): void => void process.stderr.write(`${safeLine(text)}\n`);

export const count = (amount: number, noun: string): string =>
  `${amount.toLocaleString("en-US")} ${noun}${amount === 1 ? "" : "s"}`;

function cell(value: unknown): string {
  if (value === null || value === undefined || value === "") return "-";
  if (typeof value === "number") return value.toLocaleString("en-US");
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (Array.isArray(value)) return cell(value.map(cell).join(", "));
  if (typeof value === "object") {
    const pairs = Object.entries(value).map(([name, one]) =>
      one?.constructor === Object ? `${name} (${cell(one)})` : `${name} ${cell(one)}`,
    );
    return cell(pairs.join(", "));
  }
  return safeLine(String(value).replace(/^(\d{4}-\d\d-\d\d)T(\d\d:\d\d):[\d.]+Z$/, "$1 $2Z"));
}

/** Each column's title, with the field that it shows or a function that gives its value. */
export type Columns<Item> = Record<string, keyof Item | ((item: Item) => unknown)>;

export function table<Item>(items: readonly Item[], columns: Columns<NoInfer<Item>>, whenEmpty: string): string {
  if (items.length === 0) return whenEmpty;
  const padded = Object.entries(columns).map(([title, read]) => {
    const values = items.map((item) => (typeof read === "function" ? read(item) : item[read]));
    const texts = [title.toUpperCase(), ...values.map(cell)];
    const width = texts.reduce((widest, text) => Math.max(widest, text.length), 0);
    const isNumeric = values.some((value) => typeof value === "number");
    return texts.map((text) => (isNumeric ? text.padStart(width) : text.padEnd(width)));
  });
  const line = (at: number): string => padded.map((texts) => texts[at]).join("  ");
  return Array.from({ length: items.length + 1 }, (_, at) => line(at).trimEnd()).join("\n");
}

/** An object's fields, one a line. */
export function details(fields: object): string {
  const rows = Object.entries(fields).map(([name, value]) => [safeLine(name), cell(value)] as const);
  const width = Math.max(...rows.map(([name]) => name.length));
  return rows.map(([name, value]) => `${name.padEnd(width)}  ${value}`).join("\n");
}
