// npm run bench -- [PART…] [OPTION…]. docs/performance.md has the method.
import { existsSync } from "node:fs";
import { availableParallelism, cpus, loadavg } from "node:os";
import { parseArgs } from "node:util";
import { hasPythonDocs } from "../support/site.ts";
import { findBrowser } from "./contenders.ts";
import { content } from "./content.ts";
import { dispatch } from "./dispatch.ts";
import { history } from "./history.ts";
import { memory } from "./memory.ts";
import { CASES, neighbours } from "./neighbours/index.ts";
import { operations } from "./operations.ts";
import { latency, session, throughput } from "./peers.ts";
import { poolMemory } from "./pool-memory.ts";
import { recording } from "./recording.ts";
import { notes, printHeader } from "./report.ts";

const PARTS = {
  latency,
  throughput,
  session,
  history,
  dispatch,
  operations,
  memory,
  recording,
  content,
  neighbours,
  pool: poolMemory,
};

function refuse(message: string): never {
  console.error(
    `${message}\nUsage: npm run bench -- [${Object.keys(PARTS).join(" ")} [FOLDER]] [--against CHECKOUT] [--browserless FOLDER] [--tasks N] [--case NAME] [--quick]`,
  );
  process.exit(2);
}

function readArguments() {
  const browserless = { type: "string", default: process.env.BROWSERLESS_DIR ?? "" } as const;
  const tasks = { type: "string", default: "2000" } as const;
  try {
    return parseArgs({
      allowPositionals: true,
      options: {
        browserless,
        tasks,
        against: { type: "string" },
        case: { type: "string" },
        quick: { type: "boolean", default: false },
      },
    });
  } catch (error) {
    refuse((error as Error).message);
  }
}

const { values: options, positionals } = readArguments();
// The labelled pages' folder follows the part that reads it.
const folderAt = positionals.findIndex((name, at) => positionals[at - 1] === "content" && !Object.hasOwn(PARTS, name));
const [folder] = folderAt < 0 ? [] : positionals.splice(folderAt, 1);
if (folder && !existsSync(folder)) refuse(`There is no folder ${folder}.`);
for (const name of positionals) if (!Object.hasOwn(PARTS, name)) refuse(`There is no part named ${name}.`);
if (!(Number(options.tasks) >= 300)) refuse("--tasks must be 300 or more.");
if (options.case !== undefined && !Object.hasOwn(CASES, options.case))
  refuse(`--case must be one of ${Object.keys(CASES).join(", ")}.`);
if (process.platform !== "linux") refuse("The benchmark reads CPU time and memory from /proc, so it needs Linux.");

const browser = await findBrowser();
browser.stop();
const machine = `${availableParallelism()} cores of ${cpus()[0].model}, load ${loadavg()[0]}`;
console.log(`${machine}, Node ${process.versions.node}, Chromium ${browser.version}. Medians, with quartiles.`);
if (!options.browserless)
  console.log("Browserless is left out: name its folder with --browserless or BROWSERLESS_DIR.");
if (!hasPythonDocs) console.log("The Python docs are left out: install python3.11-doc.");
if (options.quick) console.log("These sizes only show that the benchmark runs.");
console.log();
printHeader();
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) await PARTS[name]({ ...options, folder });
console.log(["", ...notes].join("\n"));
