import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { measureOverload } from "./overload.ts";
import { runChaos } from "./run.ts";

const SHOWN_PROBLEMS = 30;

function readOptions() {
  try {
    const { values } = parseArgs({
      options: {
        seed: { type: "string", default: String(randomInt(1e6)) },
        jobs: { type: "string", default: "2000" },
        overload: { type: "boolean" },
      },
    });
    for (const name of ["seed", "jobs"]) {
      if (!/^\d+$/.test(values[name])) throw new Error(`--${name} must be a whole number.`);
    }
    return { seed: Number(values.seed), jobs: Number(values.jobs), overload: values.overload };
  } catch (error) {
    console.error(`${error.message}\nUsage: npm run chaos -- [--seed N] [--jobs N] | --overload`);
    process.exit(2);
  }
}

const told = new Set<string>();
/** A long run tells of its problems as they come. */
function onFault(fault: string, { tasks, problems }) {
  for (const problem of problems.filter((one) => !told.has(one))) console.error(`  problem: ${problem}`);
  for (const problem of problems) told.add(problem);
  console.error(`  after ${tasks} tasks and ${Math.round(process.uptime())} s: ${fault}`);
}

const { overload, ...options } = readOptions();
console.log(overload ? "Offering ten times capacity" : `Seed ${options.seed}, ${options.jobs} jobs`);
const { problems, ...figures } = await (overload ? measureOverload() : runChaos({ ...options, onFault }));
for (const [name, figure] of Object.entries({
  ...figures,
  seconds: Math.round(process.uptime()),
  problems: problems.length,
})) {
  console.log(`${name.padEnd(10)}${figure}`);
}
for (const problem of problems.slice(0, SHOWN_PROBLEMS)) console.log(`  ${problem}`);
process.exitCode = problems.length > 0 ? 1 : 0;
