import type { Command } from "commander";
import type { Key, TaskQuery, TaskSummary } from "../../../sdk/index.ts";
import type { Lister } from "../../../sdk/lists.ts";
import { customerCommand, type Outcome } from "../define.ts";
import type { WaitFlags } from "../history.ts";
import { keyIdAmong } from "../names.ts";
import { firstOf, limitOption, listed, pageFor } from "../outcomes.ts";

export type TaskFilters = Pick<TaskQuery, "status" | "mode" | "host" | "from" | "to"> & {
  search?: string;
  key?: string;
  batch?: string;
  limit: number;
};

export const taskFilterOptions = (command: Command): Command =>
  limitOption(command)
    .option("-q, --search <text>", "a task's or a batch's id, or a part of the URL")
    .option("--status <status>", "queued, running, succeeded, failed or cancelled")
    .option("--mode <mode>", "browser, http or auto")
    .option("--host <host>", "only this site")
    .option("--key <key>", "only those of this key, by name or id")
    .option("--batch <id>", "only those of this batch")
    .option("--from <date>", "such as 2026-01-01, in UTC")
    .option("--to <date>", "the last day to include");

export async function tasksOutcome(
  { search: q, status, mode, host, key, batch: batchId, from, to, limit }: TaskFilters,
  tasks: Lister<TaskSummary, TaskQuery>,
  keys: Lister<Key>,
): Promise<Outcome> {
  const query = { q, status, mode, host, keyId: key && (await keyIdAmong(keys, key)), batchId, from, to };
  return listed(
    await firstOf(tasks({ ...query, ...pageFor(limit) }), limit),
    {
      id: "id",
      status: "status",
      error: (task) => task.error?.code,
      mode: "mode",
      credits: "credits",
      created: "createdAt",
      url: "url",
    },
    "No tasks.",
  );
}

const dirOption = (command: Command): Command => command.option("--dir <folder>", "where artifacts go", ".");

export function registerHistoryCommands(program: Command): void {
  const tasks = program.command("tasks").description("find, read, wait for, cancel, purge and rerun tasks");
  customerCommand<TaskFilters>(tasks, {
    usage: "list",
    summary: "list or search tasks, newest first",
    options: taskFilterOptions,
    examples: ["foxgate tasks list --status failed --from 2026-01-01", "foxgate tasks list -q /pricing"],
    run: ({ foxgate, flags }) =>
      tasksOutcome(
        flags,
        (query) => foxgate.tasks.list(query),
        (query) => foxgate.keys.list(query),
      ),
  });
  customerCommand(tasks, {
    usage: "get <id>",
    summary: "show a task, with its result or its diagnostics",
    options: (command) => command.alias("show"),
    run: async (call) => (await import("../history.ts")).showTask(call),
  });
  customerCommand<WaitFlags>(tasks, {
    usage: "wait <id>",
    summary: "wait for a task to end, then print its page and save its artifacts as run does",
    options: dirOption,
    run: async (call) => (await import("../history.ts")).waitForTask(call),
  });
  customerCommand<{ erase?: boolean }>(tasks, {
    usage: "cancel <id>",
    summary: "cancel and refund a task that has not ended",
    options: (command) => command.option("--erase", "if it has ended, erase its result"),
    async run({ foxgate, args: [id], flags: { erase = false } }) {
      const data = await foxgate.tasks.cancel(id, { erase });
      const kept = erase ? "Its result is erased." : "Add --erase to erase its result.";
      const text = data.status === "cancelled" ? "is cancelled." : `had already ${data.status}. ${kept}`;
      return { data, text: [data.id, text, data.refundDenied].filter(Boolean).join(" ") };
    },
  });
  customerCommand(tasks, {
    usage: "purge <id>",
    summary: "erase a task's result, and its URL, metadata and error text in history; the charge stays",
    async run({ foxgate, args: [id] }) {
      const data = await foxgate.tasks.cancel(id, { purge: true });
      return { data, text: `${data.id} is purged.` };
    },
  });
  customerCommand<WaitFlags>(tasks, {
    usage: "rerun <id>",
    summary: "run a task's request again, as a new task, and wait for it",
    options: dirOption,
    run: async (call) => (await import("../history.ts")).rerunTask(call),
  });
}
