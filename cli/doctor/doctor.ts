import { mkdirSync, mkdtempSync, rmSync, statfsSync, statSync } from "node:fs";
import { join } from "node:path";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { findProgram } from "../../pool/browser-node/browsers/engines/executables.ts";
import type { Engine } from "../../pool/browser-node/browsers/engines/types.ts";
import { configWithoutToken } from "../node/identity.ts";
import { dataDirOf } from "../support/settings.ts";
import { type Check, check, type Finding, toCheck } from "./check.ts";
import { describeProtection, tryEngine } from "./engine.ts";
import { checkGateway } from "./gateway.ts";

const GIB = 2 ** 30;

function describeDataFolder(dataDir: string): Finding {
  const secrets = statSync(join(dataDir, "secrets.json"), { throwIfNoEntry: false });
  if (secrets && secrets.mode & 0o077 && process.platform !== "win32") {
    return { status: "warning", detail: `Other users can read secrets.json in ${dataDir}. Give it mode 600.` };
  }
  const { bavail, bsize } = statfsSync(dataDir);
  const detail = `${dataDir} is writable, with ${((bavail * bsize) / GIB).toFixed(1)} GiB free`;
  return bavail * bsize < GIB ? { status: "warning", detail } : detail;
}

async function describeYtDlp(): Promise<Finding> {
  const found = await findProgram(["yt-dlp"]);
  if (found) return `${found.version} at ${found.path}`;
  return { status: "warning", detail: "not on PATH: transcripts come only from caption tracks in the page" };
}

async function* checkEngines(env: NodeJS.ProcessEnv, tempDir: string): AsyncGenerator<Check> {
  let engines: Engine[] = [];
  yield await check("engines", async () => {
    // The gateway has a check of its own.
    engines = await discoverEngines(configWithoutToken({ ...env, FOXGATE_URL: "http://127.0.0.1" }));
    return engines.map(({ offer }, index) => offer.name + (index === 0 ? " (default)" : "")).join(", ");
  });
  for (const engine of engines) {
    let fonts: Finding | undefined;
    yield await check(engine.offer.name, async () => {
      const tried = await tryEngine(engine, tempDir);
      fonts = tried.fonts;
      return tried.summary;
    });
    if (fonts) yield* [toCheck("sandbox", describeProtection(engine)), toCheck("fonts", fonts)];
  }
}

/** Each check's result, as soon as it is known. */
export async function* examine(env: NodeJS.ProcessEnv): AsyncGenerator<Check> {
  // The launcher has refused any Node that is too old.
  yield { name: "Node", status: "ok", detail: `${process.version} at ${process.execPath}` };
  const dataDir = dataDirOf(env);
  let tempDir: string | undefined;
  yield await check("data folder", () => {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    tempDir = mkdtempSync(join(dataDir, "doctor-"));
    return describeDataFolder(dataDir);
  });
  try {
    if (tempDir) yield* checkEngines(env, tempDir);
    else yield { name: "engines", status: "skipped", detail: "browsers need the data folder" };
  } finally {
    if (tempDir) rmSync(tempDir, { recursive: true, force: true });
  }
  yield await check("yt-dlp", describeYtDlp);
  yield* await checkGateway(env);
}
