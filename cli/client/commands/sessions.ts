import type { Command } from "commander";
import type { Session } from "../../../sdk/index.ts";
import { customerCommand } from "../define.ts";
import { CommandError } from "../exit.ts";
import { addFieldFlags, SESSION_FLAGS } from "../field-flags.ts";
import { firstOf, limitOption, listed, pageFor, shownSession } from "../outcomes.ts";
import type { ActFlags, OpenFlags } from "../sessions.ts";

export function registerSessionCommands(program: Command): void {
  const sessions = program.command("sessions").description("open a browser that stays open, drive it and close it");
  customerCommand<OpenFlags>(sessions, {
    usage: "open [url]",
    summary: "open a session, which is charged by the minute",
    options: (command) =>
      addFieldFlags(command.alias("create"), SESSION_FLAGS).option(
        "--session <json|@file>",
        "any other fields of a session, as JSON; flags win over it",
      ),
    examples: ["foxgate sessions open example.com --profile berlin"],
    run: async (call) => (await import("../sessions.ts")).openSession(call),
  });
  customerCommand<{ status?: Session["status"]; limit: number }>(sessions, {
    usage: "list",
    summary: "list sessions, newest first",
    options: (command) => limitOption(command).option("--status <status>", "open or closed"),
    run: async ({ foxgate, flags: { status, limit } }) =>
      listed(
        await firstOf(foxgate.sessions.list({ status, ...pageFor(limit) }), limit),
        {
          id: "id",
          status: "status",
          reason: "closeReason",
          engine: "engine",
          credits: "credits",
          created: "createdAt",
          url: "url",
        },
        "No sessions.",
      ),
  });
  customerCommand(sessions, {
    usage: "get <id>",
    summary: "show a session",
    options: (command) => command.alias("show"),
    run: async ({ foxgate, args: [id] }) => shownSession(await foxgate.sessions.get(id)),
  });
  customerCommand<ActFlags>(sessions, {
    usage: "act <id> <action...>",
    summary: "run one action, given as its type and name=value pairs, or several, as JSON, @file or -",
    options: (command) =>
      command
        .option("--keep-going", "run the actions after one that fails")
        .option("--dir <folder>", "where artifacts go", "."),
    examples: [
      "foxgate sessions act sess_… snapshot interactive=true",
      "foxgate sessions act sess_… fill ref=e3 text=foxes",
      `foxgate sessions act sess_… '[{"type":"click","byText":"Go"},{"type":"screenshot"}]'`,
    ],
    run: async (call) => (await import("../sessions.ts")).act(call),
  });
  customerCommand(sessions, {
    usage: "live <id>",
    summary: "print a link at which a person can watch the session or take over",
    async run({ foxgate, args: [id] }) {
      const { liveUrl, status, closeReason } = await foxgate.sessions.get(id);
      if (liveUrl) return { data: { liveUrl }, text: liveUrl };
      const why = status === "closed" ? `it is closed (${closeReason})` : "this key may not drive it";
      throw new CommandError(`The session has no live view: ${why}.`);
    },
  });
  customerCommand(sessions, {
    usage: "close <id>",
    summary: "close a session, save its profile and stop its charge",
    run: async ({ foxgate, args: [id] }) => shownSession(await foxgate.sessions.close(id)),
  });
}
