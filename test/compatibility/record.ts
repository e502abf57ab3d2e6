// npm run record-release -- v2: keeps this checkout's public surface as a fixture that later ones must still offer.
import { execFileSync } from "node:child_process";
import { existsSync, globSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import { startWorker } from "../support/worker.ts";
import { describeCli } from "./cli-surface.ts";
import { RELEASES_FOLDER } from "./releases.ts";
import { servedDocuments } from "./served-documents.ts";

const [release = ""] = process.argv.slice(2);
const folder = join(RELEASES_FOLDER, release);
if (!/^v\d+$/.test(release) || existsSync(folder)) {
  console.error("Name a release that is not recorded yet, as in: npm run record-release -- v2");
  process.exit(1);
}

/** What lies deeper than `depth` shares its parent's line. */
function writeJson(file: string, value: unknown, depth: number): void {
  const deeper = new RegExp(`\\n {${depth + 1},}|\\n {${depth}}(?=[\\]}])`, "g");
  writeFileSync(join(folder, file), `${JSON.stringify(value, null, 1).replace(deeper, "").replaceAll('": ', '":')}\n`);
}

function writeDeclarations(outDir: string): void {
  const tsc = join(PACKAGE_ROOT, "node_modules/typescript/bin/tsc");
  const project = join(PACKAGE_ROOT, "tsconfig.declarations.json");
  execFileSync(process.execPath, [tsc, "-p", project, "--outDir", outDir, "--removeComments"], { stdio: "inherit" });
  for (const path of globSync(join(outDir, "**/*.d.ts"))) {
    writeFileSync(path, readFileSync(path, "utf8").replace(/\n {5,}|\n {4}(?=})/g, " "));
  }
}

const gateway = await startWorker("gateway");
const { openApi, mcpTools } = await servedDocuments(gateway).finally(gateway.stop);
const commands = await describeCli();
mkdirSync(folder);
writeJson("openapi.json", openApi, 3);
writeJson("mcp-tools.json", mcpTools, 1);
writeJson("cli.json", commands, 3);
writeDeclarations(join(folder, "declarations"));
console.log(`Recorded ${folder}`);
