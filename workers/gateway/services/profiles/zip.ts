import { Inflate } from "fflate";
import { UnreadableFileError } from "../../../../protocol/cookie-files/text.ts";
import { concatBytes, fromUtf8 } from "../../../../protocol/encoding.ts";

// fflate's own readers check no checksum, and inflate an entry to its end whatever size it declares.

export interface ZipEntry {
  /** With `/` between folders. */
  path: string;
  /** Once expanded. `read` gives exactly this much, or throws. */
  size: number;
  read(): Uint8Array;
}

const END_OF_DIRECTORY = 0x06054b50;
const DIRECTORY_ENTRY = 0x02014b50;
const END_BYTES = 22;
const LONGEST_COMMENT = 0xffff;
const ZIP64_MARK = 0xffffffff;
const METHODS = { stored: 0, deflated: 8 };
const MOST_ENTRIES = 1000;
/** Deflate expands about a thousandfold at most, so one step overshoots a limit by 4 MiB or less. */
const STEP_BYTES = 4096;

const damaged = (): UnreadableFileError => new UnreadableFileError("it is not a ZIP file, or it is damaged");

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

function crc32(bytes: Uint8Array): number {
  let crc = -1;
  for (let at = 0; at < bytes.length; at++) crc = (crc >>> 8) ^ (CRC_TABLE[(crc ^ (bytes[at] ?? 0)) & 0xff] ?? 0);
  return ~crc >>> 0;
}

function inflateUpTo(packed: Uint8Array, size: number): Uint8Array {
  const chunks: Uint8Array[] = [];
  let length = 0;
  const inflater = new Inflate((chunk) => {
    chunks.push(chunk);
    length += chunk.length;
  });
  try {
    for (let at = 0, idle = 0; at < packed.length && length <= size; at += STEP_BYTES) {
      const before = length;
      inflater.push(packed.subarray(at, at + STEP_BYTES), at + STEP_BYTES >= packed.length);
      // Input that gives nothing piles up in the inflater, which copies it at each step. No block needs this much.
      idle = length === before ? idle + STEP_BYTES : 0;
      if (idle > 128 * 1024) throw damaged();
    }
  } catch {
    throw damaged();
  }
  return concatBytes(chunks);
}

/** Lists an archive by its central directory. Nothing is expanded until it is read. */
export function listZip(zip: Uint8Array): ZipEntry[] {
  const view = new DataView(zip.buffer, zip.byteOffset, zip.length);
  const number = (at: number, bytes: 2 | 4): number => {
    if (at + bytes > zip.length) throw damaged();
    return bytes === 2 ? view.getUint16(at, true) : view.getUint32(at, true);
  };

  let end = zip.length - END_BYTES;
  const earliest = Math.max(0, end - LONGEST_COMMENT);
  while (end >= earliest && number(end, 4) !== END_OF_DIRECTORY) end--;
  if (end < earliest) throw damaged();
  const count = number(end + 10, 2);
  let next = number(end + 16, 4);
  const zip64 = new UnreadableFileError("it uses ZIP64; pack it again as a plain ZIP");
  if (next === ZIP64_MARK) throw zip64;
  if (count > MOST_ENTRIES) throw new UnreadableFileError(`it holds over ${MOST_ENTRIES} files`);

  return Array.from({ length: count }, (): ZipEntry => {
    const at = next;
    if (number(at, 4) !== DIRECTORY_ENTRY) throw damaged();
    const nameBytes = number(at + 28, 2);
    next += 46 + nameBytes + number(at + 30, 2) + number(at + 32, 2);
    const size = number(at + 24, 4);
    if (size === ZIP64_MARK) throw zip64;
    function read(): Uint8Array {
      if (number(at + 8, 2) & 1) throw new UnreadableFileError("it has a password; pack it again without one");
      const method = number(at + 10, 2);
      if (method !== METHODS.stored && method !== METHODS.deflated) {
        throw new UnreadableFileError("it is not compressed with Deflate; pack it again as a plain ZIP");
      }
      const header = number(at + 42, 4);
      const start = header + 30 + number(header + 26, 2) + number(header + 28, 2);
      const packed = zip.subarray(start, start + number(at + 20, 4));
      const content = method === METHODS.stored ? packed : inflateUpTo(packed, size);
      if (content.length !== size || crc32(content) !== number(at + 16, 4)) throw damaged();
      return content;
    }
    return { path: fromUtf8(zip.subarray(at + 46, at + 46 + nameBytes)).replaceAll("\\", "/"), size, read };
  });
}
