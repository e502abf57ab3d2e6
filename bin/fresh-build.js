// In a checkout a node runs from compiled files, because stripping types in its own process would cost it tens of
// megabytes for life. A build is named after the contents of its sources, so it is never stale.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";

const SOURCES = "{cli,infra,pool,protocol,sdk}/**/*.{ts,js,json}";
/** A node that is still running may load more of an older build. */
const BUILDS_KEPT = 10;

function digestOfSources(root) {
  const hash = createHash("sha256");
  for (const file of fs.globSync(SOURCES, { cwd: root }).sort()) {
    hash.update(`\0${file}\0`).update(fs.readFileSync(join(root, file)));
  }
  return hash.digest("hex").slice(0, 16);
}

function build(root, cache, folder) {
  fs.mkdirSync(cache, { recursive: true });
  const staging = fs.mkdtempSync(`${folder}-`);
  try {
    const env = { ...process.env, NODE_OPTIONS: "" };
    const args = [join(root, "infra/build/mirror.ts"), root, staging];
    if (spawnSync(process.execPath, args, { env, stdio: "ignore" }).status !== 0) throw new Error("The build failed.");
    fs.chmodSync(staging, 0o755);
    // If another node has finished first, its build stays.
    if (!fs.existsSync(folder)) fs.renameSync(staging, folder);
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
  const builds = fs.readdirSync(cache).map((name) => join(cache, name));
  builds.sort((a, b) => fs.statSync(b).mtimeMs - fs.statSync(a).mtimeMs);
  for (const old of builds.slice(BUILDS_KEPT)) fs.rmSync(old, { recursive: true, force: true });
}

/** The folder of a build of the sources as they are now, or null if there can be none. */
export function freshBuild(root) {
  const cache = join(root, ".cache");
  const folder = join(cache, digestOfSources(root));
  try {
    if (!fs.existsSync(folder)) build(root, cache, folder);
    fs.utimesSync(folder, new Date(), new Date());
  } catch {
    // A read-only checkout still runs from source, where a syntax error is reported too.
  }
  return fs.existsSync(folder) ? folder : null;
}
