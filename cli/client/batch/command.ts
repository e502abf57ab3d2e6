import { mkdirSync } from "node:fs";
import { dirname, join, parse, resolve } from "node:path";
import type { Call, Outcome } from "../define.ts";
import { CommandError, EXIT, interruption } from "../exit.ts";
import type { ListOptions } from "../list/types.ts";
import { type Fields, fieldsFrom, type TaskFlags } from "../task-fields.ts";
import { count, note, safeLine } from "../terminal.ts";
import { drive } from "./drive.ts";
import { lock } from "./lock.ts";
import { Progress } from "./progress.ts";
import { readTasks } from "./tasks.ts";
import { Work } from "./work.ts";

export interface BatchFlags extends TaskFlags, ListOptions {
  out?: string;
  dryRun?: boolean;
  skipBad?: boolean;
  retryFailed?: boolean;
  cancel?: boolean;
}

function withSuffix(path: string, suffix: string): string {
  const { dir, name } = parse(path);
  return join(dir, name + suffix);
}

function preview(work: Work): Outcome {
  const tasks = work.unsent().map(({ line, request: { url, macro, query } }) => {
    const target = url?.replace(/^(\w+:\/\/[^/:]*):[^/]*@/, "$1:***@") ?? (macro ? `${macro} ${query}` : "(html)");
    return { line, url: target };
  });
  const sent = work.items.size - tasks.length;
  note(`${count(tasks.length, "task")} would be sent${sent > 0 ? `, and ${sent} were sent before` : ""}.`);
  return { data: { total: work.items.size, tasks }, text: tasks.map(({ url }) => safeLine(url)).join("\n") };
}

function summary(work: Work, stopped?: CommandError): Outcome {
  const { warned, ...tally } = work.tally();
  const { total, succeeded, failed, running, unsent, credits } = tally;
  const parts = Object.entries({ succeeded, failed, "still running": running, "not sent": unsent })
    .filter(([name, amount]) => amount > 0 || name === "succeeded")
    .map(([name, amount]) => `${amount.toLocaleString("en-US")} ${name}`);
  const text = [
    `${count(total, "task")}: ${parts.join(", ")}. ${count(credits, "credit")} spent.`,
    `Results are in ${work.results.path}`,
    warned > 0 && `${count(warned, "result")} may hold less than was asked for: see result.warnings.`,
    running + unsent > 0 && "Run the same command again to go on. Nothing is paid for twice.",
    running > 0 && "Add --cancel to stop the tasks that are still running, and get their credits back.",
    failed > 0 && "Add --retry-failed to send the failed tasks again.",
  ];
  return {
    data: { ...tally, ...(warned > 0 && { warned }), out: work.results.path, stopped: stopped?.message ?? null },
    text: text.filter(Boolean).join("\n"),
    exitCode: stopped?.exitCode ?? (succeeded < total ? EXIT.failed : undefined),
  };
}

async function carryOut(call: Call<BatchFlags>, work: Work, fields: Fields): Promise<Outcome> {
  const { flags, patientFoxgate: foxgate } = call;
  const account = await call.foxgate.account.get();
  work.journal.open(account.id, fields);
  work.results.open();
  if (flags.cancel) {
    for (const { id } of work.openBatches()) await foxgate.batches.cancel(id);
    if (work.journal.offers.length > 0) note("Tasks whose acceptance the last run never heard of are not cancelled.");
  }
  const signal = interruption("Interrupted.");
  const progress = new Progress(() => work.tally());
  const run = { foxgate, work, progress, signal, artifactFolder: withSuffix(work.results.path, ".files") };
  try {
    await drive(run, flags.cancel ? null : account.limits).finally(() => progress.stop());
    return flags.cancel ? { ...summary(work), exitCode: undefined } : summary(work);
  } catch (error) {
    const stopped = error instanceof CommandError ? error : new CommandError((error as Error).message);
    note(`foxgate: ${stopped.message}`);
    return summary(work, stopped);
  }
}

export async function batch(call: Call<BatchFlags>): Promise<Outcome> {
  const {
    flags,
    args: [file],
  } = call;
  const { encoding, delimiter, column, skipBad } = flags;
  const out = flags.out ?? (file === "-" ? "results.jsonl" : withSuffix(file, ".results.jsonl"));
  if (out === "-" || resolve(out) === resolve(file)) {
    throw new CommandError("--out must be a file of its own, since a later run resumes from it.");
  }
  const fields = await fieldsFrom(flags);
  const tasks = await readTasks(file, fields, { encoding, delimiter, column, skipBad });
  const work = new Work(out);
  if (!flags.dryRun) mkdirSync(dirname(out), { recursive: true });
  const unlock = flags.dryRun ? undefined : lock(`${out}.lock`);
  try {
    await work.load(tasks, { retryFailed: flags.retryFailed && !flags.cancel });
    work.journal.check(fields);
    return flags.dryRun ? preview(work) : await carryOut(call, work, fields);
  } finally {
    work.journal.close();
    work.results.close();
    unlock?.();
  }
}
