const MIB = 1024 * 1024;

/** docs/documents.md states these. */
export const DOCUMENT_LIMITS = {
  defaultPdfPages: 1000,
  /** Of the XML in a file, once unpacked. A DOCX becomes a tree that takes many times its size. */
  docxBytes: 16 * MIB,
  xlsxBytes: 128 * MIB,
  archiveEntries: 10_000,
  /** Of a CSV file, or of all the sheets of a workbook. The empty cells between others count. */
  cells: 1_000_000,
  feedEntries: 2000,
} as const;
