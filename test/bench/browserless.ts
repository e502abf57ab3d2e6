import { execFileSync, spawn } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { endProcesses, processTree } from "../../infra/local/processes.ts";
import { makeTempDir, removeDir } from "../support/cli.ts";
import { bodyOf, createClient } from "../support/client.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";
import { AT_ONCE, type BrowserBinary } from "./contenders.ts";

async function freePort(): Promise<number> {
  const site = await startSite();
  await site.stop();
  return site.port;
}

/** Browserless is under the SSPL, so it is never a dependency: `folder` holds an installation of its own. */
export async function startBrowserless(folder: string, binary: BrowserBinary) {
  const cwd = resolve(folder, "node_modules/@browserless.io/browserless");
  if (!existsSync(cwd)) throw new Error(`${folder} holds no Browserless. docs/performance.md says how to install it.`);
  const scratch = makeTempDir();
  const port = await freePort();
  const env = {
    ...binary.env,
    PATH: process.env.PATH,
    TMPDIR: scratch,
    PLAYWRIGHT_BROWSERS_PATH: scratch,
    HOST: "127.0.0.1",
    PORT: String(port),
    CONCURRENT: String(AT_ONCE),
    DEBUG: "-*",
  };
  const where = ["-p", "require('playwright-core').chromium.executablePath()"];
  const expected = execFileSync(process.execPath, where, { cwd, env, encoding: "utf8" }).trim();
  mkdirSync(dirname(expected), { recursive: true });
  writeFileSync(expected, `#!/bin/sh\nexec "$BENCH_BROWSER" "$@"\n`, { mode: 0o755 });

  const child = spawn(process.execPath, ["build/index.js"], {
    cwd,
    env: { ...env, BENCH_BROWSER: binary.executablePath },
    stdio: ["ignore", "ignore", "pipe"],
  });
  let errors = "";
  child.stderr.on("data", (chunk) => {
    errors = (errors + chunk).slice(-2000);
  });
  const client = createClient(`http://127.0.0.1:${port}`);
  async function stop() {
    if (child.exitCode === null) await endProcesses(processTree(child.pid as number), "SIGKILL", 10_000);
    removeDir(scratch);
  }
  await until(() => client.get("/active")).catch(async (cause) => {
    await stop();
    throw new Error(`Browserless did not start:\n${errors}`, { cause });
  });
  return {
    name: "Browserless",
    runsScripts: true,
    html: async (url: string): Promise<string> => bodyOf(await client.post("/chromium/content", { url })),
    stop,
  };
}
