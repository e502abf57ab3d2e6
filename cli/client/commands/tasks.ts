import type { Command } from "commander";
import type { BatchFlags } from "../batch/command.ts";
import { customerCommand } from "../define.ts";
import { addFieldFlags, TASK_FLAGS } from "../field-flags.ts";
import type { RunFlags } from "../run.ts";

const taskOptions = (command: Command): Command =>
  addFieldFlags(command, TASK_FLAGS).option(
    "--task <json|@file>",
    "any other fields of a task, as JSON; flags win over it",
  );

export function registerTaskCommands(program: Command): void {
  customerCommand<RunFlags>(program, {
    usage: "run <url>",
    summary: "open one page, print it and save its artifacts",
    options: (command) =>
      taskOptions(command)
        .option("--screenshot <file>", "save a screenshot there")
        .option("--pdf <file>", "save a PDF there")
        .option("--dir <folder>", "where other artifacts go", "."),
    examples: [
      "foxgate run example.com",
      "foxgate run example.com --screenshot page.png --full-page",
      "foxgate run example.com --main-content --no-links --exclude .comments",
      "foxgate run example.com --mode http --extract title=h1 --json",
    ],
    run: async (call) => (await import("../run.ts")).run(call),
  });
  customerCommand<BatchFlags>(program, {
    usage: "batch <file>",
    summary: "run every URL of a text, CSV, JSON or sitemap file (- for standard input); run it again to resume",
    options: (command) =>
      taskOptions(command)
        .option("--out <file>", "where results go, as JSON Lines (default: <name>.results.jsonl, beside the list)")
        .option("--dry-run", "show what would be sent, and send nothing")
        .option("--column <name|number>", "the column or JSON field that holds the URLs")
        .option("--delimiter <character>", "what separates columns; also tab, or none for one URL a line")
        .option("--encoding <name>", "such as windows-1252 or shift_jis (default: detected)")
        .option("--skip-bad", "go on without the rows that cannot be read")
        .option("--retry-failed", "also send again the tasks that failed or were cancelled")
        .option("--cancel", "cancel what an interrupted run left on the gateway, and send nothing"),
    examples: [
      "foxgate batch urls.txt",
      "foxgate batch shops.csv --column Website --dry-run",
      "cat urls.txt | foxgate batch - --mode auto --outputs text,links --out pages.jsonl",
    ],
    run: async (call) => (await import("../batch/command.ts")).batch(call),
  });
}
