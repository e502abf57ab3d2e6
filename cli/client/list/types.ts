export interface ListOptions {
  /** The file's name, whose extension is a hint. */
  name?: string;
  encoding?: string;
  delimiter?: string;
  column?: string;
}

export interface Entry {
  line: number;
  /** `url`, and in a JSON list any other fields of a task. */
  fields: Record<string, unknown>;
}

export interface Problem {
  line: number;
  message: string;
}

export interface UrlList {
  entries: Entry[];
  /** Rows that cannot be read. */
  problems: Problem[];
  /** What was left out on purpose. */
  notes: string[];
}

/** The file as a whole cannot be read, or can be read in two ways. */
export class ListError extends Error {}
