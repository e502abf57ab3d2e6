#!/usr/bin/env node
// Plain JavaScript, so that it starts on Node 20 and can hand over to the Node 24 of the `node` package.
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import module from "node:module";
import { constants } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const REQUIRED_MAJOR = 24;
const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** A checkout never runs dist/, which may be older than its sources. */
async function findMain() {
  const source = join(ROOT, "cli/main.ts");
  if (!existsSync(source)) return join(ROOT, "dist/cli/main.js");
  const built = process.argv[2] === "node" && (await import("./fresh-build.js")).freshBuild(ROOT);
  return built ? join(built, "cli/main.js") : source;
}

function findPackagedNode() {
  try {
    const binary = process.platform === "win32" ? "node/bin/node.exe" : "node/bin/node";
    const path = module.createRequire(import.meta.url).resolve(binary);
    // If that is what runs now, it is too old as well.
    if (path !== process.execPath) return path;
  } catch {
    // Not installed.
  }
  console.error(
    `foxgate: Node ${REQUIRED_MAJOR} is needed and this is ${process.version}. Upgrade, or install again with optional dependencies.`,
  );
  process.exit(1);
}

if (Number.parseInt(process.versions.node, 10) >= REQUIRED_MAJOR) {
  // With the cache, a start neither strips types nor loads the stripper.
  module.enableCompileCache();
  await import(pathToFileURL(await findMain()).href);
} else {
  // The IPC channel closes when this process dies, however it dies, and the child then stops.
  const child = spawn(findPackagedNode(), [fileURLToPath(import.meta.url), ...process.argv.slice(2)], {
    stdio: ["inherit", "inherit", "inherit", "ipc"],
  });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill(signal));
  child.on("error", (error) => {
    console.error(`foxgate: cannot start Node ${REQUIRED_MAJOR}: ${error.message}`);
    process.exit(1);
  });
  child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
}
