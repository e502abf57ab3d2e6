// Checks that imports point down the layers, and that no folders import each other in a cycle.
// Takes the root to check; the default is this package.
import { globSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join, posix } from "node:path";
import { PACKAGE_ROOT } from "../infra/package-root.ts";

/** Each folder in workers/ is a part of its own. */
const MAY_IMPORT: Record<string, string[]> = {
  protocol: [],
  workers: ["protocol"],
  pool: ["protocol"],
  sdk: ["protocol"],
  dashboard: ["sdk", "protocol"],
  infra: ["protocol"],
  cli: ["sdk", "infra", "pool", "protocol"],
};
/** Top first. The files that lie beside these folders are above them all. */
const LAYERS: Record<string, string[]> = {
  "workers/gateway": ["api", "objects", "services", "platform"],
  "pool/browser-node": ["operator", "link", "reporting", "jobs", "page", "browsers", "network", "content", "support"],
};
const WITHOUT_NODE = ["protocol", "sdk", "dashboard"];

// Read from the text, because a compiler drops type imports, and those count too.
const STATIC_IMPORT = /^\s*(?:(?:import|export)\s[\w\s{},*$]*?\bfrom|import)\s*["']([^"']+)["']/gm;
const DYNAMIC_IMPORT = /\bimport\(\s*["']([^"']+)["']/g;

const partOf = (path: string): string => path.split("/", path.startsWith("workers/") ? 2 : 1).join("/");

/** Where two paths part: the folder that holds both, and the child of it that each is in. "" is its own files. */
function fork(file: string, target: string): { parent: string; from: string; to: string } {
  const [left, right] = [file.split("/").slice(0, -1), target.split("/").slice(0, -1)];
  let depth = 0;
  while (depth < left.length && left[depth] === right[depth]) depth++;
  return { parent: left.slice(0, depth).join("/"), from: left[depth] ?? "", to: right[depth] ?? "" };
}

function problemWith(file: string, specifier: string): string | null {
  const folder = file.split("/")[0] as string;
  if (!specifier.startsWith(".")) {
    const isPlatform = isBuiltin(specifier) || specifier.startsWith("cloudflare:");
    return isPlatform && WITHOUT_NODE.includes(folder) ? `${folder} must run anywhere` : null;
  }
  const target = posix.join(posix.dirname(file), specifier);
  const allowed = [partOf(file), ...(MAY_IMPORT[folder] ?? [])];
  if (target !== "package.json" && !allowed.includes(partOf(target))) {
    return `${partOf(file)} may import only from ${allowed.join(", ")}`;
  }
  const { parent, from, to } = fork(file, target);
  const layers = LAYERS[parent] && ["", ...LAYERS[parent]];
  if (!layers || (layers.includes(from) && layers.indexOf(from) <= layers.indexOf(to))) return null;
  return `imports in ${parent} must point down its layers: ${LAYERS[parent]?.join(", ")}`;
}

/** For each folder, the siblings that it imports, each with one import as evidence. */
const graph = new Map<string, Map<string, string>>();

function addToGraph(file: string, specifier: string): void {
  const { parent, from, to } = fork(file, posix.join(posix.dirname(file), specifier));
  if (from === to) return;
  const edges = graph.get(`${parent}/${from}`) ?? new Map<string, string>();
  graph.set(`${parent}/${from}`, edges.set(`${parent}/${to}`, `${file} imports ${specifier}`));
}

const visited = new Set<string>();

function reportCycles(folder: string, trail: string[] = []): void {
  if (trail.includes(folder)) {
    const cycle = [...trail.slice(trail.indexOf(folder)), folder];
    const evidence = cycle.slice(1).map((next, at) => `\n  ${graph.get(cycle[at] as string)?.get(next)}`);
    fail(`${cycle.join(" -> ")} is a cycle:${evidence.join("")}`);
  } else if (!visited.has(folder)) {
    visited.add(folder);
    for (const next of graph.get(folder)?.keys() ?? []) reportCycles(next, [...trail, folder]);
  }
}

function fail(message: string): void {
  console.error(message);
  process.exitCode = 1;
}

const root = process.argv[2] ?? PACKAGE_ROOT;
const files = globSync(`{${Object.keys(MAY_IMPORT)}}/**/*.{ts,tsx,js}`, {
  cwd: root,
  exclude: ["**/*.test.ts", "**/testing/**", "**/dist/**"],
});
for (const file of files.map((path) => path.replaceAll("\\", "/")).sort()) {
  const source = readFileSync(join(root, file), "utf8");
  for (const [, specifier = ""] of [...source.matchAll(STATIC_IMPORT), ...source.matchAll(DYNAMIC_IMPORT)]) {
    const problem = problemWith(file, specifier);
    if (problem) fail(`${file} imports ${specifier}, but ${problem}.`);
    else if (specifier.startsWith(".")) addToGraph(file, specifier);
  }
}
for (const folder of graph.keys()) reportCycles(folder);
