// Runs before npm scripts, on whatever Node the machine has, so that they work in a bare clone.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const manifestIn = (folder) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));

function isInstalled([name, version]) {
  const folder = join(root, "node_modules", name);
  return existsSync(join(folder, "package.json")) && manifestIn(folder).version === version;
}

const { dependencies, devDependencies, optionalDependencies } = manifestIn(root);
const withDev = process.argv.includes("--dev");
const wanted = Object.entries({ ...dependencies, ...(withDev && devDependencies) }).filter(
  ([name]) => !(name in optionalDependencies),
);
if (Number.parseInt(process.versions.node, 10) < 24) wanted.push(["node", optionalDependencies.node]);

// npm writes this file last, so an interrupted install lacks it.
const finished = existsSync(join(root, "node_modules", ".package-lock.json"));

if (!finished || !wanted.every(isInstalled)) {
  console.error("Installing dependencies with npm ci. This happens once.");
  const args = ["ci", "--include=optional", "--loglevel=error", ...(withDev ? ["--include=dev"] : [])];
  // npm's output goes to stderr: stdout belongs to the command that follows.
  const { status } = spawnSync("npm", args, {
    cwd: root,
    stdio: ["ignore", 2, 2],
    shell: process.platform === "win32",
  });
  process.exit(status ?? 1);
}
