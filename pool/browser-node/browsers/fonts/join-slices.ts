import {
  range,
  readCharacterMap,
  readTables,
  type Tables,
  tableOf,
  uint32s,
  writeCharacterMap,
  writeTables,
} from "./truetype.ts";

interface Glyph {
  outline: Buffer;
  metrics: Buffer;
  /** How the outline changes with the weight. */
  variations: Buffer;
}

/** The tables that name no glyph, and so hold for the whole font. */
const SHARED_TABLES = ["OS/2", "STAT", "avar", "fvar", "head", "hhea", "maxp", "name", "post"];
const GVAR_HEADER_BYTES = 20;

function entryOf(data: Buffer, offsets: Buffer, areLong: boolean, index: number): Buffer {
  const offset = (at: number): number => (areLong ? offsets.readUInt32BE(4 * at) : 2 * offsets.readUInt16BE(2 * at));
  return data.subarray(offset(index), offset(index + 1));
}

function readGlyph(tables: Tables, index: number): Glyph {
  const table = (tag: string): Buffer => tableOf(tables, tag);
  const [hmtx, gvar] = [table("hmtx"), table("gvar")];
  // The last glyphs share one advance, and list only their bearings.
  const listed = table("hhea").readUInt16BE(34);
  const advance = 4 * Math.min(index, listed - 1);
  const bearing = index < listed ? advance + 2 : 4 * listed + 2 * (index - listed);
  const variationData = gvar.subarray(gvar.readUInt32BE(16));
  return {
    outline: entryOf(table("glyf"), table("loca"), table("head").readUInt16BE(50) === 1, index),
    metrics: Buffer.concat([hmtx.subarray(advance, advance + 2), hmtx.subarray(bearing, bearing + 2)]),
    variations: entryOf(variationData, gvar.subarray(GVAR_HEADER_BYTES), gvar.readUInt16BE(14) === 1, index),
  };
}

function offsetsOf(entries: Buffer[]): Buffer {
  let end = 0;
  return uint32s([0, ...entries.map(({ length }) => (end += length))]);
}

function writeVariations(model: Buffer, entries: Buffer[]): Buffer {
  const tuplesAt = model.readUInt32BE(8);
  const tuples = model.subarray(tuplesAt, tuplesAt + 2 * model.readUInt16BE(4) * model.readUInt16BE(6));
  const offsets = offsetsOf(entries);
  const start = GVAR_HEADER_BYTES + offsets.length;
  const header = [model.subarray(0, 8), uint32s([start, entries.length * 0x10000 + 1, start + tuples.length])];
  return Buffer.concat([...header, offsets, tuples, ...entries]);
}

/** A slice states the bounds and the largest outline of its own glyphs only. */
function widenLimits(joined: Tables, slices: Tables[]): void {
  const widen = (tag: string, at: number, pick: (...values: number[]) => number): void => {
    tableOf(joined, tag).writeInt16BE(pick(...slices.map((slice) => tableOf(slice, tag).readInt16BE(at))), at);
  };
  for (const side of range(4)) widen("head", 36 + 2 * side, side < 2 ? Math.min : Math.max);
  for (const field of range(2)) widen("maxp", 6 + 2 * field, Math.max);
  widen("hhea", 10, Math.max);
}

/**
 * Makes one variable font from the hundred slices in which it is published for the web. Browsers choose a fallback by
 * language, which fontconfig can tell only of a whole font. Kerning and vertical forms are lost.
 */
export function joinSlices(fonts: Buffer[], keeps: (codePoint: number) => boolean): Buffer {
  const slices = fonts.map(readTables);
  const [model] = slices;
  if (!model) throw new Error("The font has no slices");
  const found = new Map<number, Glyph>();
  for (const slice of slices) {
    for (const [codePoint, index] of readCharacterMap(tableOf(slice, "cmap"))) {
      if (keeps(codePoint)) found.set(codePoint, readGlyph(slice, index));
    }
  }
  const sorted = [...found].sort(([a], [b]) => a - b);
  const glyphs = [readGlyph(model, 0), ...sorted.map(([, glyph]) => glyph)];
  const all = (part: keyof Glyph): Buffer[] => glyphs.map((glyph) => glyph[part]);

  const joined: Tables = new Map(SHARED_TABLES.map((tag) => [tag, Buffer.from(tableOf(model, tag))]));
  widenLimits(joined, slices);
  // The offsets in loca are long.
  tableOf(joined, "head").writeUInt16BE(1, 50);
  tableOf(joined, "hhea").writeUInt16BE(glyphs.length, 34);
  tableOf(joined, "maxp").writeUInt16BE(glyphs.length, 4);
  joined.set("cmap", writeCharacterMap(sorted.map(([codePoint]) => codePoint)));
  joined.set("glyf", Buffer.concat(all("outline"))).set("loca", offsetsOf(all("outline")));
  joined.set("hmtx", Buffer.concat(all("metrics")));
  joined.set("gvar", writeVariations(tableOf(model, "gvar"), all("variations")));
  return writeTables(joined);
}
