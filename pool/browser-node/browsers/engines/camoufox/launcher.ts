import { execFile } from "node:child_process";
import { pathToFileURL } from "node:url";
import type { OperatingSystem } from "../emulation.ts";
import { browserEnvironment } from "../environment.ts";
import type { Preferences } from "../gecko.ts";
import { EngineSetupError } from "../types.ts";
import { findLauncher, type Installation, MISSING_LAUNCHER } from "./installation.ts";

/** The settings that Camoufox reads from its environment. */
export type Config = Record<string, unknown>;

export interface Sample {
  config: Config;
  preferences: Preferences;
}

const CONFIG_VARIABLE = "CAMOU_CONFIG_";
const CHUNK_LENGTH = process.platform === "win32" ? 2047 : 32_767;

const SCRIPT = `
  const { launchOptions } = await import(process.argv[1]);
  const answer = await launchOptions(JSON.parse(process.argv[2])).catch((error) => ({ error: String(error) }));
  process.stdout.write("\\n" + JSON.stringify(answer));
`;

/** No proxy and no geoip: the first is mangled, and the second calls public IP services. */
const FIXED_OPTIONS = {
  headless: true,
  env: {},
  block_webrtc: true,
  // uBlock Origin would be downloaded, and would change what customers get.
  exclude_addons: ["UBO"],
  // Without this the history is empty, and going back does nothing.
  enable_cache: true,
};

export function encodeConfig(config: Config): Record<string, string> {
  // ASCII only, so that no chunk ends in the middle of a character.
  const text = JSON.stringify(config).replace(
    /[^ -~]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  const variables: Record<string, string> = {};
  for (let index = 0; index * CHUNK_LENGTH < text.length; index++) {
    variables[CONFIG_VARIABLE + (index + 1)] = text.slice(index * CHUNK_LENGTH, (index + 1) * CHUNK_LENGTH);
  }
  return variables;
}

export function decodeConfig(variables: Record<string, unknown>): Config {
  let text = "";
  for (let number = 1; CONFIG_VARIABLE + number in variables; number++) text += variables[CONFIG_VARIABLE + number];
  return JSON.parse(text);
}

/**
 * Asks camoufox-js for a new random identity. It runs in a process of its own, because it fixes its install folder
 * when imported, keeps a large model in memory, and can end its process on an error.
 */
export async function sampleIdentity(installation: Installation, os: OperatingSystem | undefined): Promise<Sample> {
  const launcher = findLauncher();
  if (!launcher) throw new EngineSetupError(MISSING_LAUNCHER);
  const options = JSON.stringify({ ...FIXED_OPTIONS, os });
  const output = await new Promise<string>((resolve, reject) => {
    execFile(
      process.execPath,
      ["--input-type=module", "--eval", SCRIPT, pathToFileURL(launcher).href, options],
      { env: { ...browserEnvironment(), CAMOUFOX_INSTALL_DIR: installation.folder }, timeout: 60_000 },
      (cause, stdout) => {
        if (cause)
          reject(new EngineSetupError("camoufox-js failed to run. Reinstall it on Node 22 or later.", { cause }));
        else resolve(stdout);
      },
    );
  });
  const answer: { error: string } | { env: Config; firefoxUserPrefs: Preferences } = JSON.parse(
    output.slice(output.lastIndexOf("\n")),
  );
  if ("error" in answer) {
    throw new EngineSetupError(
      `camoufox-js cannot set up this build (${answer.error}). Run \`foxgate browser install --force\`.`,
    );
  }
  return { config: decodeConfig(answer.env), preferences: answer.firefoxUserPrefs };
}
