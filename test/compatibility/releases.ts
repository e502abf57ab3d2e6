import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

// biome-ignore lint/suspicious/noExplicitAny: any part of a recorded document
export type Json = any;

export const RELEASES_FOLDER = join(import.meta.dirname, "../fixtures/released");
export const RELEASES = readdirSync(RELEASES_FOLDER).sort();

export const readReleased = (release: string, file: string): Json =>
  JSON.parse(readFileSync(join(RELEASES_FOLDER, release, file), "utf8"));

/** A copy of one of v1's documents, after an edit. The guards' own tests use v1 because it never changes. */
export function editedV1(file: string, edit: (document: Json) => unknown): Json {
  const document = readReleased("v1", file);
  edit(document);
  return document;
}

export const sdkEntryIn = (declarations: string): string => join(declarations, "sdk/index.d.ts");
