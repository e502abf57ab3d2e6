// Runs before npm scripts, on whatever Node the machine has, so that they work in a bare clone.
import { spawnSync } from "node:child_process";
import { existsSync, lstatSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const manifestIn = (folder) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));

function isInstalled([name, version]) {
  const folder = join(root, "node_modules", name);
  return existsSync(join(folder, "package.json")) && manifestIn(folder).version === version;
}

const { dependencies, devDependencies, optionalDependencies } = manifestIn(root);
// A checkout builds its dashboard and its declarations, so it needs the development dependencies too.
const wanted = Object.entries({ ...dependencies, ...devDependencies }).filter(
  ([name]) => !(name in optionalDependencies),
);
if (Number.parseInt(process.versions.node, 10) < 24) wanted.push(["node", optionalDependencies.node]);

// npm writes this file last, so an interrupted install lacks it.
const finished = existsSync(join(root, "node_modules", ".package-lock.json"));
// A linked node_modules is another checkout's, and not ours to change.
const linked = finished && lstatSync(join(root, "node_modules")).isSymbolicLink();

if (!linked && !(finished && wanted.every(isInstalled))) {
  console.error("Installing dependencies. This happens once.");
  // Like npm ci this follows the lockfile, but it keeps what is already there.
  const args = ["install", "--no-save", "--include=optional", "--loglevel=error", "--include=dev"];
  // npm's output goes to stderr: stdout belongs to the command that follows.
  const { status } = spawnSync("npm", args, {
    cwd: root,
    stdio: ["ignore", 2, 2],
    shell: process.platform === "win32",
  });
  process.exit(status ?? 1);
}
