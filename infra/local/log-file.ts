import { appendFileSync, mkdirSync, renameSync, statSync } from "node:fs";
import { dirname } from "node:path";

const MAX_BYTES = 10 * 1024 * 1024;

/** Appends to a file. A full one becomes `<path>.1`, replacing the one before. */
export function openLog(path: string, maxBytes: number = MAX_BYTES): (chunk: Buffer) => void {
  mkdirSync(dirname(path), { recursive: true });
  let size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  return (chunk) => {
    try {
      if (size > 0 && size + chunk.length > maxBytes) {
        size = 0;
        renameSync(path, `${path}.1`);
      }
      appendFileSync(path, chunk, { mode: 0o600 });
      size += chunk.length;
    } catch {
      // A full disk or a deleted folder costs log lines, not the service.
    }
  };
}
