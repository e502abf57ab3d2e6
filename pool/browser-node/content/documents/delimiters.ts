/** On a tie the earlier wins: a comma is the likeliest to be part of a value. */
const DELIMITERS = ["\t", ";", ",", "|"];
const SAMPLE_CHARACTERS = 64 * 1024;
const SAMPLE_LINES = 50;
const LONGEST_COLUMN_NAME = 60;

/** Excel's way to name the delimiter. */
export const DELIMITER_LINE = /^"?sep=(.)"?[\r\n]+/;

/** The first lines, with each quoted value reduced to a letter. */
function sampleOf(text: string): string[] {
  const lines = text
    .slice(0, SAMPLE_CHARACTERS)
    .replace(/(?<=^|[\t;,|] ?)"[^"]*(""[^"]*)*"/gm, "q")
    .split(/[\r\n]+/)
    .filter((line) => line.trim());
  // The last line of a long text may have been cut.
  return lines.slice(0, text.length > 4096 && lines.length > 2 ? -1 : undefined).slice(0, SAMPLE_LINES);
}

/** The delimiter that gives the most lines the same number of fields. */
export function delimiterOf(text: string): string | undefined {
  const named = DELIMITER_LINE.exec(text)?.[1];
  if (named) return named;
  const lines = sampleOf(text);
  const scores = DELIMITERS.map((delimiter) => {
    const counts = lines.map((line) => line.split(delimiter).length);
    const split = counts.filter((count) => count > 1);
    const agreeing = Math.max(
      0,
      ...Map.groupBy(split, Number)
        .values()
        .map(({ length }) => length),
    );
    // A header has no decimal commas.
    return agreeing + split.length + ((counts[0] ?? 0) > 1 ? 2 : 0);
  });
  const best = Math.max(...scores);
  return best > 0 ? DELIMITERS[scores.indexOf(best)] : undefined;
}

/** For a text that nothing labels as CSV. Prose, logs and code have commas too, so it must be plainly a table. */
export function looksLikeTable(text: string): boolean {
  const delimiter = delimiterOf(text);
  if (!delimiter || delimiter === "|") return false;
  if (DELIMITER_LINE.test(text)) return true;
  const [header = [], ...rows] = sampleOf(text).map((line) => line.split(delimiter));
  const isName = (cell: string): boolean =>
    cell.length <= LONGEST_COLUMN_NAME && /^[\p{L}\d_%#$][^=:{}<>]*$/u.test(cell) && !/[.!?]$/.test(cell);
  const [corner = "", ...names] = header;
  const isHeader = names.length > 0 && names.every(isName) && (!corner || (isName(corner) && !/^[\d#]/.test(corner)));
  return isHeader && rows.length * header.length >= 3 && rows.every(({ length }) => length === header.length);
}
