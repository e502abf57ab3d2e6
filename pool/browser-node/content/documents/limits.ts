const MIB = 1024 * 1024;

/** docs/documents.md states these. */
export const DOCUMENT_LIMITS = {
  defaultPdfPages: 1000,
  /** Of the XML in a file, once unpacked. */
  docxBytes: 32 * MIB,
  xlsxBytes: 128 * MIB,
  /** Of a DOCX file's body. Each takes about a kilobyte of heap. */
  docxElements: 200_000,
  archiveEntries: 10_000,
  /** Of a CSV file, or of all the sheets of a workbook. The empty cells between others count. */
  cells: 1_000_000,
  feedEntries: 2000,
} as const;
