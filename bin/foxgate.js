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
async function findMain(command) {
  const source = join(ROOT, "cli/main.ts");
  if (!existsSync(source)) return join(ROOT, "dist/cli/main.js");
  const built = command === "node" && (await import("./fresh-build.js")).freshBuild(ROOT);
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

/** Says whether it changed the environment. libuv may have read this before any code of ours runs. */
function tuneThreadPool() {
  if ("UV_THREADPOOL_SIZE" in process.env) return false;
  // With the default of 4, two names that never resolve stop every account's look-ups.
  process.env.UV_THREADPOOL_SIZE = "32";
  return true;
}

/** Says whether it changed the environment. glibc reads these only when a process starts. */
function tuneMalloc() {
  if (process.platform !== "linux" || "MALLOC_TRIM_THRESHOLD_" in process.env) return false;
  // Left alone, glibc raises both as large blocks are freed, and an idle node then keeps 10 to 20 MB that it is done with.
  Object.assign(process.env, { MALLOC_TRIM_THRESHOLD_: "131072", MALLOC_MMAP_THRESHOLD_: "1048576" });
  return true;
}

const [, , command] = process.argv;
const tuned = ["up", "node"].includes(command) && [tuneThreadPool(), tuneMalloc()].includes(true);

if (Number.parseInt(process.versions.node, 10) >= REQUIRED_MAJOR) {
  // It keeps its pid and its standard streams, but would lose an IPC channel.
  if (tuned && command === "node" && !process.channel && process.platform !== "win32") {
    process.execve(process.execPath, [process.execPath, ...process.execArgv, ...process.argv.slice(1)]);
  }
  // With the cache, a start neither strips types nor loads the stripper.
  module.enableCompileCache();
  await import(pathToFileURL(await findMain(command)).href);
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
