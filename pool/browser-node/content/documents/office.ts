import { buffer } from "node:stream/consumers";
import { load } from "cheerio";
import yauzl, { type Entry } from "yauzl";
import { FailureError } from "../../../../protocol/errors.ts";
import { DOCUMENT_LIMITS } from "./limits.ts";
import { isoDate, type Rendition, unreadable } from "./rendition.ts";

const READERS = {
  DOCX: {
    mainPart: /^word\/document\d*\.xml$/,
    limitBytes: DOCUMENT_LIMITS.docxBytes,
    load: async () => (await import("./docx.ts")).readDocx,
  },
  XLSX: {
    mainPart: /^xl\/workbook\.xml$/,
    limitBytes: DOCUMENT_LIMITS.xlsxBytes,
    load: async () => (await import("./xlsx.ts")).readXlsx,
  },
};

function propertiesOf(part: Buffer | undefined): Pick<Rendition, "title" | "meta"> {
  const $ = load(part?.toString() ?? "", { xml: true });
  const read = (name: string): string | null => $(name.replace(":", "\\:")).first().text().trim() || null;
  return {
    title: read("dc:title") ?? undefined,
    meta: {
      author: read("dc:creator"),
      description: read("dc:description") ?? read("dc:subject"),
      language: read("dc:language"),
      publishedAt: isoDate(read("dcterms:created") ?? undefined),
    },
  };
}

/** Reads a ZIP file that is a DOCX or an XLSX. Only its XML is unpacked, and only after its size has been checked. */
export async function readOffice(bytes: Buffer): Promise<Rendition> {
  const zip = await yauzl.fromBufferPromise(bytes);
  if (zip.entryCount > DOCUMENT_LIMITS.archiveEntries)
    return unreadable(`The answer is a ZIP archive of over ${DOCUMENT_LIMITS.archiveEntries} files.`);
  const entries: Entry[] = (await Array.fromAsync(zip.eachEntry())).filter(({ fileName }) =>
    /\.(xml|rels)$/.test(fileName),
  );
  const [found] = Object.entries(READERS).flatMap(([format, reader]) =>
    entries.filter(({ fileName }) => reader.mainPart.test(fileName)).map((main) => ({ format, main, ...reader })),
  );
  if (!found) return unreadable("The answer is a ZIP archive, and neither a DOCX nor an XLSX file.");
  const { format, main, limitBytes, load: loadReader } = found;
  if (entries.some((entry) => entry.isEncrypted())) return unreadable(`The ${format} file is encrypted.`);
  // yauzl stops an entry that outgrows the size that it declares.
  if (entries.reduce((sum, { uncompressedSize }) => sum + uncompressedSize, 0) > limitBytes) {
    const message = `The ${format} file unpacks to more than the limit of ${limitBytes >> 20} MiB: ask for body alone.`;
    throw new FailureError("result_too_large", message, { limitBytes });
  }
  const parts = new Map<string, Buffer>();
  for (const entry of entries) parts.set(entry.fileName, await buffer(await zip.openReadStreamPromise(entry)));
  const read = await loadReader();
  return { ...propertiesOf(parts.get("docProps/core.xml")), ...(await read(parts, main.fileName)) };
}
