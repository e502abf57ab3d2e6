import { randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { sniffEncoding } from "../../protocol/json-text.ts";
import { stateDirOf, writeAtomically } from "./data-folder.ts";

const VERSION = 1;

const firstTaskSchema = z.object({ id: z.string(), text: z.string(), credits: z.number() });
export type FirstTask = z.infer<typeof firstTaskSchema>;

const masterKey = z.string().regex(/^[0-9a-f]{64}$/);

const secretsSchema = z.looseObject({
  version: z.literal(VERSION),
  masterKey,
  nextMasterKey: masterKey.optional(),
  adminToken: z.string().min(1),
  /** No gateway has yet been started with `adminToken`. */
  adminTokenUnused: z.literal(true).optional(),
  /** The SHA-256 of the token that the last start took from FOXGATE_ADMIN_TOKEN in its place. */
  givenAdminToken: z.string().optional(),
  /** The SHA-256 of each token that a rotation ended. */
  endedAdminTokens: z.array(z.string()).optional(),
  nodes: z.array(z.object({ id: z.string(), token: z.string() })),
  firstKey: z.string().optional(),
  firstTask: firstTaskSchema.optional(),
});
type Secrets = z.infer<typeof secretsSchema>;

export const secretsPathOf = (dataDir: string): string => join(dataDir, "secrets.json");
export const newMasterKey = (): string => randomBytes(32).toString("hex");
export const newAdminToken = (): string => `fga_${randomBytes(24).toString("hex")}`;

/** Reads a JSON file of the current version, without ever quoting it. */
export function readSecretsFile<T>(path: string, schema: z.ZodType<T>): T {
  const bytes = readFileSync(path);
  const text = new TextDecoder(sniffEncoding(bytes)).decode(bytes);
  let content: { version?: number } | undefined;
  try {
    content = JSON.parse(text.trim());
  } catch {
    // Reported below: the parser's own message would quote the secrets.
  }
  if (Number(content?.version) > VERSION) throw new Error(`${path} was written by a newer Foxgate. Upgrade to use it.`);
  const parsed = schema.safeParse(content);
  if (parsed.success) return parsed.data;
  const field = parsed.error.issues[0]?.path[0];
  const cause = field ? `its ${String(field)} is missing or wrong` : "it is not valid JSON";
  throw new Error(`${path} is damaged: ${cause}. Mend it, or restore it from a backup: it holds the master key.`);
}

/** What the stack generates once and needs on every start. */
export class SecretsFile {
  readonly path: string;
  values: Secrets;

  constructor(dataDir: string) {
    this.path = secretsPathOf(dataDir);
    if (existsSync(this.path)) {
      this.values = readSecretsFile(this.path, secretsSchema);
      return;
    }
    if (existsSync(stateDirOf(dataDir))) {
      throw new Error(
        `${this.path} is missing, and the data beside it needs its master key. Restore it from a backup.`,
      );
    }
    this.values = { version: VERSION, masterKey: newMasterKey(), adminToken: newAdminToken(), nodes: [] };
    this.update({ adminTokenUnused: true });
  }

  update(changes: Partial<Secrets>): void {
    const values = { ...this.values, ...changes };
    // The file comes first, so that a key which the disk refused is never used.
    writeAtomically(this.path, values);
    this.values = values;
  }
}
