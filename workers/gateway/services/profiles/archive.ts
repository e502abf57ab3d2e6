import { zipSync } from "fflate";
import { z } from "zod";
import type { StorageState } from "../../../../protocol/actions.ts";
import { storedOriginSchema } from "../../../../protocol/cookie-files/json.ts";
import { decodeText, parseJsonFile, UnreadableFileError } from "../../../../protocol/cookie-files/text.ts";
import { toUtf8 } from "../../../../protocol/encoding.ts";
import { parseInPieces } from "../../../../protocol/first-fault.ts";
import { PROFILE_LIMITS, type ProfileRequest, profileRequestSchema } from "../../../../protocol/profiles.ts";
import { ApiError } from "../../platform/errors.ts";
import { listZip, type ZipEntry } from "./zip.ts";

const FORMAT = "foxgate-profile";
const VERSION = 1;
const MANIFEST = "profile.json";
const STATE = "state.json";
const FINGERPRINT = "fingerprint.json";
const MANIFEST_BYTES = 256 * 1024;

export interface Manifest {
  /** Its proxies are masked. */
  profile: ProfileRequest;
  /** The proxies in full. Only the account that made the archive can open them, on the same gateway. */
  sealedProxies?: string;
}

export interface Archive extends Manifest {
  state?: StorageState;
  fingerprint?: string;
}

const headerSchema = z.object({ format: z.literal(FORMAT), version: z.number().int().min(1) });
const manifestSchema = z.object({
  /** So that a file which went missing is noticed. */
  files: z.array(z.string().max(100)),
  profile: z.object(profileRequestSchema.shape),
  sealedProxies: z.string().optional(),
});

/** Only the shape is checked: a browser made these cookies, and a node leaves out any that its own refuses. */
const stateSchema = z.object({
  cookies: z.array(
    z.looseObject({
      name: z.string(),
      value: z.string(),
      domain: z.string(),
      path: z.string(),
      expires: z.number().optional(),
    }),
  ),
  origins: z.array(storedOriginSchema),
});

/** A fingerprint becomes a browser's settings on the operator's node, so an upload may set only what a page can see. */
const VISIBLE_SETTING =
  /^(navigator|screen|window|document|headers|battery|mediaDevices|fonts|voices|canvas|audio|AudioContext|webGl2?|pdfViewerEnabled)([.:]|$)/;

const fingerprintSchema = z.object({
  version: z.literal(1),
  config: z
    .looseObject({ "navigator.userAgent": z.string() })
    .transform((config) => Object.fromEntries(Object.entries(config).filter(([name]) => VISIBLE_SETTING.test(name)))),
  webgl2: z.boolean(),
});

/** `state` and `fingerprint` are JSON. */
export function writeArchive(manifest: Manifest, state: Uint8Array | null, fingerprint: Uint8Array | null): Uint8Array {
  const files = { ...(state && { [STATE]: state }), ...(fingerprint && { [FINGERPRINT]: fingerprint }) };
  const json = JSON.stringify({ format: FORMAT, version: VERSION, files: Object.keys(files), ...manifest }, null, 2);
  return zipSync({ [MANIFEST]: toUtf8(`${json}\n`), ...files }, { level: 3 });
}

function readJson(entry: ZipEntry, name: string, limitBytes: number): unknown {
  if (entry.size > limitBytes) {
    throw new ApiError("too_large", `The archive's ${name} expands to over ${limitBytes / 1024} KiB.`, { limitBytes });
  }
  const content = entry.read();
  try {
    return parseJsonFile(decodeText(content, { fatal: true }));
  } catch (error) {
    throw new UnreadableFileError(`in ${name}, ${(error as Error).message}`);
  }
}

function checked<Value>(name: string, schema: z.ZodType<Value>, json: unknown): Value {
  const parsed = parseInPieces(schema, json);
  if ("data" in parsed) return parsed.data;
  const [issue] = parsed.fault.issues;
  const place = [...parsed.fault.path, ...(issue?.path ?? [])].join(".").slice(0, 100);
  throw new UnreadableFileError(`in ${name}, ${place || "the top"}: ${issue?.message}`);
}

/** The files beside the manifest, which a desktop may have wrapped in folders and mixed with files of its own. */
function profileFiles(zip: Uint8Array): (name: string) => ZipEntry | undefined {
  const entries = listZip(zip).filter(({ path }) => !/(^|\/)__MACOSX\//.test(path));
  const [manifest, another] = entries.filter(({ path }) => `/${path.toLowerCase()}`.endsWith(`/${MANIFEST}`));
  if (!manifest) throw new UnreadableFileError(`it holds no ${MANIFEST}, so it is not a profile's export`);
  if (another) throw new UnreadableFileError("it holds several profiles; import one at a time");
  const folder = manifest.path.slice(0, -MANIFEST.length).toLowerCase();
  return (name) => entries.find(({ path }) => path.toLowerCase() === folder + name);
}

/** Throws an UnreadableFileError, or `too_large`. */
export function readArchive(zip: Uint8Array, withState: boolean): Archive {
  const fileNamed = profileFiles(zip);
  function read<Value>(name: string, schema: z.ZodType<Value>, limitBytes: number): Value | undefined {
    const entry = fileNamed(name);
    return entry && checked(name, schema, readJson(entry, name, limitBytes));
  }
  const manifest = read(MANIFEST, headerSchema.loose(), MANIFEST_BYTES);
  if (manifest?.version !== VERSION) {
    throw new UnreadableFileError(`it has version ${manifest?.version}, from a newer Foxgate; upgrade this one`);
  }
  const { files, ...settings } = checked(MANIFEST, manifestSchema, manifest);
  const missing = files.find((name) => !fileNamed(name) && (withState || name !== STATE));
  if (missing) throw new UnreadableFileError(`it lacks ${missing}, which ${MANIFEST} lists`);
  const fingerprint = read(FINGERPRINT, fingerprintSchema, PROFILE_LIMITS.fingerprintBytes);
  return {
    ...settings,
    state: withState ? read(STATE, stateSchema, PROFILE_LIMITS.stateBytes) : undefined,
    fingerprint: fingerprint && JSON.stringify(fingerprint),
  };
}
