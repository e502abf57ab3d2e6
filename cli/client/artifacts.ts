import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { actionDefinition } from "../../protocol/actions.ts";
import { ARTIFACT_OUTPUTS } from "../../protocol/outputs.ts";
import type { Action, Artifact, Foxgate, TaskResult } from "../../sdk/index.ts";

export const givesArtifacts = (action: Action | undefined): boolean =>
  Boolean(action && actionDefinition(action.type)?.artifacts);

const EXTENSIONS: Record<string, string> = {
  "image/png": "png",
  "image/jpeg": "jpg",
  "application/pdf": "pdf",
  "application/zip": "zip",
  "application/json": "json",
  "text/html": "html",
  "text/plain": "txt",
  "text/csv": "csv",
};

export interface Destination {
  folder: string;
  /** Starts each file's name. */
  prefix: string;
  /** Paths for single outputs, by name. */
  paths?: Record<string, string | undefined>;
}

/** Found by what was asked for, never by shape: a page's script could return something that looks like an artifact. */
function artifactsOf(result: Partial<TaskResult>, actions: readonly Action[]): [name: string, artifact: Artifact][] {
  const found = ARTIFACT_OUTPUTS.flatMap((name): [string, Artifact][] => (result[name] ? [[name, result[name]]] : []));
  for (const [at, outcome] of (result.actions ?? []).entries()) {
    if (!outcome.ok || !givesArtifacts(actions[at])) continue;
    const artifacts = [outcome.value].flat() as Artifact[];
    found.push(...artifacts.map((one, nth): [string, Artifact] => [`action${at + 1}-${nth + 1}`, one]));
  }
  return found;
}

function fileName(stem: string, { name, contentType }: Artifact): string {
  const extension = EXTENSIONS[contentType.split(";")[0] as string] ?? "bin";
  // A download's name is the site's choice.
  return (name ? `${stem}-${name.slice(-80)}` : `${stem}.${extension}`).replace(/[^\w.-]/g, "_");
}

/** Saves a result's artifacts, adds `path` to each, and gives the paths. */
export async function saveArtifacts(
  foxgate: Foxgate,
  { result, actions = [] }: { result: Partial<TaskResult>; actions?: readonly Action[] },
  { folder, prefix, paths }: Destination,
  signal: AbortSignal,
): Promise<string[]> {
  const saved: string[] = [];
  for (const [name, artifact] of artifactsOf(result, actions)) {
    const path = paths?.[name] ?? join(folder, fileName(`${prefix}-${name}`, artifact));
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, await foxgate.download(artifact, { signal }));
    Object.assign(artifact, { path });
    saved.push(path);
  }
  return saved;
}
