import { FailureError } from "../../../protocol/errors.ts";
import type { TextFormat } from "./documents/format.ts";
import type { PdfOptions } from "./documents/pdf/read.ts";
import { type Rendition, unreadable } from "./documents/rendition.ts";
import { signatureOf } from "./documents/signatures.ts";

export type DocumentFile = { format: TextFormat } | { format: "binary"; bytes: Uint8Array; type?: string };

export interface RenderJob extends PdfOptions {
  file: DocumentFile;
  /** The decoded text of a file that is one. */
  source: string;
  url: string;
}

const ENCRYPTED_OFFICE = Buffer.from("EncryptedPackage", "utf16le");

/** A library's error is the file's fault, unless the library is missing. */
async function unlessDamaged(name: string, read: () => Rendition | Promise<Rendition>): Promise<Rendition> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof FailureError || (error as { code?: string }).code === "ERR_MODULE_NOT_FOUND") throw error;
    const cause = String((error as Error).message).split(/\n|\.\s|\.$/)[0];
    return unreadable(`The ${name} is damaged or incomplete (${cause?.slice(0, 120)}).`);
  }
}

async function renderBinary(bytes: Buffer, type: string | undefined, options: PdfOptions): Promise<Rendition> {
  switch (signatureOf(bytes)) {
    case "pdf":
      return unlessDamaged("PDF", async () => (await import("./documents/pdf/read.ts")).readPdf(bytes, options));
    case "zip":
      return unlessDamaged("DOCX, XLSX or ZIP file", async () =>
        (await import("./documents/office.ts")).readOffice(bytes),
      );
    case "compound":
      return bytes.includes(ENCRYPTED_OFFICE)
        ? unreadable("The Office file is encrypted, and needs a password.")
        : unreadable("The answer is in an old Office format, such as DOC or XLS. Only DOCX and XLSX are read.");
    case "image":
      return unreadable("The answer is an image, and no text is read from images.");
    case "archive":
      return unreadable("The answer is a compressed archive.");
    default:
      return /pdf$|officedocument/.test(type ?? "")
        ? unreadable(`The file is damaged: it does not start as one of type ${type} does.`)
        : unreadable(`The answer is a binary file${type ? ` of type ${type}` : ""}, which has no text to read.`);
  }
}

/** Each format's library is loaded when its first file comes. */
export function render(job: RenderJob): Promise<Rendition> {
  const { file, source, url } = job;
  if (file.format === "binary") {
    const { buffer, byteOffset, length } = file.bytes;
    return renderBinary(Buffer.from(buffer, byteOffset, length), file.type, job);
  }
  return file.format === "csv"
    ? unlessDamaged("CSV file", async () => (await import("./documents/csv.ts")).readCsv(source))
    : unlessDamaged("feed", async () => (await import("./documents/feed.ts")).readFeed(source, url));
}
