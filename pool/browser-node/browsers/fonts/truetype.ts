// The parts of the TrueType format that joining fonts needs. It reads only the fonts that Foxgate pins.

export type Tables = Map<string, Buffer>;

const HEADER_BYTES = 12;
const RECORD_BYTES = 16;

export const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

export function uint32s(values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value, 4 * index);
  return bytes;
}

export function readTables(font: Buffer): Tables {
  return new Map(
    range(font.readUInt16BE(4)).map((index) => {
      const record = HEADER_BYTES + RECORD_BYTES * index;
      const start = font.readUInt32BE(record + 8);
      return [
        font.toString("latin1", record, record + 4),
        font.subarray(start, start + font.readUInt32BE(record + 12)),
      ];
    }),
  );
}

export function tableOf(tables: Tables, tag: string): Buffer {
  const table = tables.get(tag);
  if (!table) throw new Error(`The font has no ${tag} table`);
  return table;
}

function checksum(padded: Buffer): number {
  let sum = 0;
  for (let at = 0; at < padded.length; at += 4) sum = (sum + padded.readUInt32BE(at)) >>> 0;
  return sum;
}

export function writeTables(tables: Tables): Buffer {
  const levels = Math.floor(Math.log2(tables.size));
  const searchRange = RECORD_BYTES << levels;
  const rangeShift = RECORD_BYTES * tables.size - searchRange;
  const directory = [uint32s([0x10000, (tables.size << 16) | searchRange, (levels << 16) | rangeShift])];
  const bodies: Buffer[] = [];
  let offset = HEADER_BYTES + RECORD_BYTES * tables.size;
  for (const tag of [...tables.keys()].sort()) {
    const table = tableOf(tables, tag);
    const padded = Buffer.concat([table], Math.ceil(table.length / 4) * 4);
    directory.push(Buffer.from(tag, "latin1"), uint32s([checksum(padded), offset, table.length]));
    bodies.push(padded);
    offset += padded.length;
  }
  return Buffer.concat([...directory, ...bodies]);
}

type Mapping = [codePoint: number, glyph: number];

function readGroups(map: Buffer): Mapping[] {
  return range(map.readUInt32BE(12)).flatMap((group) => {
    const field = (index: number): number => map.readUInt32BE(16 + 12 * group + 4 * index);
    return range(field(1) - field(0) + 1).map((step): Mapping => [field(0) + step, field(2) + step]);
  });
}

function readSegments(map: Buffer): Mapping[] {
  const columnBytes = map.readUInt16BE(6);
  return range(columnBytes / 2).flatMap((segment) => {
    const cell = (column: number): number => 16 + column * columnBytes + 2 * segment;
    const last = map.readUInt16BE(14 + 2 * segment);
    const [first, delta, jump] = [map.readUInt16BE(cell(1)), map.readUInt16BE(cell(2)), map.readUInt16BE(cell(3))];
    return range(last - first + 1).map((step): Mapping => {
      const base = jump === 0 ? first + step : map.readUInt16BE(cell(3) + jump + 2 * step);
      return [first + step, jump !== 0 && base === 0 ? 0 : (base + delta) & 0xffff];
    });
  });
}

/** Each character with its glyph, from the subtable of format 12 or else that of format 4. */
export function readCharacterMap(cmap: Buffer): Mapping[] {
  const maps = range(cmap.readUInt16BE(2)).map((index) => cmap.subarray(cmap.readUInt32BE(8 + 8 * index)));
  const [wide, narrow] = [12, 4].map((format) => maps.find((map) => map.readUInt16BE(0) === format));
  const mappings = wide ? readGroups(wide) : narrow ? readSegments(narrow) : [];
  return mappings.filter(([, glyph]) => glyph !== 0);
}

/** For glyphs that follow glyph 0 in the order of these rising code points. */
export function writeCharacterMap(codePoints: number[]): Buffer {
  const groups: [first: number, last: number, glyph: number][] = [];
  for (const [index, codePoint] of codePoints.entries()) {
    const open = groups.at(-1);
    if (open?.[1] === codePoint - 1) open[1] = codePoint;
    else groups.push([codePoint, codePoint, index + 1]);
  }
  const oneWindowsUnicodeMap = [1, (3 << 16) | 10, 12];
  return uint32s([...oneWindowsUnicodeMap, 12 << 16, 16 + 12 * groups.length, 0, groups.length, ...groups.flat()]);
}
