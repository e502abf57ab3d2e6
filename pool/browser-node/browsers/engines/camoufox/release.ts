import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { EnvHttpProxyAgent, fetch, type Response } from "undici";
import { z } from "zod";
import { EngineSetupError } from "../types.ts";
import { type Build, buildName } from "./installation.ts";

const SYSTEMS: Record<string, string> = { linux: "lin", darwin: "mac", win32: "win" };
const PROCESSORS: Record<string, string> = { x64: "x86_64", arm64: "arm64", ia32: "i686" };
const STALL_TIMEOUT_MS = 60_000;

const releaseSchema = z.object({
  assets: z.array(
    z.object({ name: z.string(), size: z.number(), browser_download_url: z.url(), digest: z.string().nullish() }),
  ),
});

export interface Asset {
  url: string;
  sizeBytes: number;
  /** As GitHub publishes it. */
  sha256?: string;
}

export function assetName(build: Build): string {
  const system = SYSTEMS[process.platform] ?? process.platform;
  return `camoufox-${buildName(build)}-${system}.${PROCESSORS[process.arch] ?? process.arch}.zip`;
}

/** Runs `use` on a successful answer. HTTPS_PROXY and NO_PROXY are honoured. */
async function get<T>(url: string, headers: Record<string, string>, use: (answer: Response) => Promise<T>): Promise<T> {
  const { host } = new URL(url);
  const dispatcher = new EnvHttpProxyAgent({ headersTimeout: STALL_TIMEOUT_MS, bodyTimeout: STALL_TIMEOUT_MS });
  try {
    const answer = await fetch(url, { dispatcher, headers: { "user-agent": "foxgate", ...headers } });
    if (answer.ok) return await use(answer);
    const limited = answer.status === 429 || answer.headers.get("x-ratelimit-remaining") === "0";
    const advice = limited ? " Its rate limit is used up: set GITHUB_TOKEN, or try later." : "";
    throw new EngineSetupError(`${host} answered ${answer.status} for ${url}.${advice}`);
  } catch (error) {
    if (error instanceof EngineSetupError) throw error;
    const { message } = ((error as Error).cause ?? error) as Error;
    throw new EngineSetupError(
      `The download from ${host} failed (${message}). Try again, or fetch the zip elsewhere and give its path.`,
    );
  } finally {
    await dispatcher.destroy();
  }
}

export async function findAsset(apiUrl: string, build: Build): Promise<Asset> {
  const token = process.env.GITHUB_TOKEN;
  const headers = { accept: "application/vnd.github+json", ...(token ? { authorization: `Bearer ${token}` } : {}) };
  const url = `${apiUrl.replace(/\/+$/, "")}/repos/daijro/camoufox/releases/tags/v${buildName(build)}`;
  const release = releaseSchema.safeParse(await get(url, headers, (answer) => answer.json()));
  if (!release.success) throw new EngineSetupError(`${url} did not answer with a GitHub release.`);
  const asset = release.data.assets.find(({ name }) => name === assetName(build));
  if (!asset)
    throw new EngineSetupError(`Camoufox has no build for this system: ${assetName(build)} is not published.`);
  const sha256 = /^sha256:([0-9a-f]{64})$/i.exec(asset.digest ?? "")?.[1];
  return { url: asset.browser_download_url, sizeBytes: asset.size, sha256 };
}

export function download(asset: Asset, path: string, onProgress: (done: number, total: number) => void): Promise<void> {
  return get(asset.url, {}, async ({ body }) => {
    let done = 0;
    await pipeline(async function* (): AsyncGenerator<Uint8Array> {
      for await (const chunk of body ?? []) {
        done += chunk.length;
        if (done > asset.sizeBytes) throw new Error("it is larger than published");
        onProgress(done, asset.sizeBytes);
        yield chunk;
      }
    }, createWriteStream(path));
  });
}
