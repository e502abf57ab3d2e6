import { type Command, InvalidArgumentError } from "commander";
import { JsonSyntaxError, parseLenientJson } from "../../protocol/json-syntax.ts";
import type { Foxgate } from "../../sdk/index.ts";
import { addSettings, environmentOf, type Settings } from "../support/settings.ts";
import { CommandError, EXIT } from "./exit.ts";
import { note, print, safeJson } from "./terminal.ts";

const CREDENTIALS = {
  FOXGATE_API_KEY: {
    placeholder: "key",
    missing: "No API key. Set FOXGATE_API_KEY: `foxgate up` prints the first one.",
  },
  FOXGATE_ADMIN_TOKEN: {
    placeholder: "token",
    missing: "No admin token. Set FOXGATE_ADMIN_TOKEN: `foxgate up` keeps it in secrets.json in its data folder.",
  },
};
type Credential = keyof typeof CREDENTIALS;

/** A person is waiting, so a gateway that is down is reported within a second or two. */
const QUICK_RETRIES = 2;

export interface Outcome {
  /** What --json prints. */
  data: unknown;
  text: string;
  exitCode?: number;
}

export interface Call<Flags> {
  /** Made on first use, so that a command that sends nothing needs no key. */
  readonly foxgate: Foxgate;
  /** The same, with the retries that ride out a gateway's restart. */
  readonly patientFoxgate: Foxgate;
  args: [string, string, ...string[]];
  flags: Flags;
}

export interface Definition<Flags> {
  /** The name and the arguments, as in `revoke <id>`. */
  usage: string;
  summary: string;
  options?: (command: Command) => unknown;
  examples?: string[];
  run(call: Call<Flags>): Promise<Outcome>;
}

export function gatewayUrl(env: NodeJS.ProcessEnv): string {
  return env.FOXGATE_URL ?? `http://127.0.0.1:${Number(env.FOXGATE_PORT) || 8787}`;
}

async function report(error: unknown, asJson: boolean): Promise<void> {
  const { ConnectionError, FoxgateError } = await import("../../sdk/index.ts");
  const { message } = error instanceof Error ? error : new Error(String(error));
  const { code, details } = error instanceof FoxgateError ? error : { code: "command_failed", details: {} };
  const advice = error instanceof ConnectionError ? " Start it with `foxgate up`, or set FOXGATE_URL." : "";
  note(`foxgate: ${message}${advice}`);
  if (asJson) print(safeJson({ error: { code, message, details } }));
  const usual = code === "insufficient_credits" ? EXIT.outOfCredits : EXIT.error;
  process.exitCode = error instanceof CommandError ? error.exitCode : usual;
}

async function callOf<Flags>(command: Command, credential: Credential): Promise<Call<Flags>> {
  const sdk = await import("../../sdk/index.ts");
  const env = environmentOf(command);
  function connect(maxRetries?: number): Foxgate {
    const url = gatewayUrl(env);
    if (!env[credential]) throw new CommandError(CREDENTIALS[credential].missing);
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
      throw new CommandError("FOXGATE_URL must be an http or https URL, such as http://127.0.0.1:8787.");
    }
    return new sdk.Foxgate({ url, apiKey: env[credential], maxRetries });
  }
  return {
    get foxgate() {
      return connect(QUICK_RETRIES);
    },
    get patientFoxgate() {
      return connect();
    },
    args: command.args as Call<Flags>["args"],
    flags: command.opts() as Flags,
  };
}

const definer = (credential: Credential) =>
  function define<Flags = object>(parent: Command, definition: Definition<Flags>): void {
    const { usage, summary, options, examples = [], run } = definition;
    const command = parent.command(usage).description(summary);
    options?.(command);
    const settings: Settings = {
      FOXGATE_URL: ["url", "the gateway (default: http://127.0.0.1:8787)"],
      [credential]: [CREDENTIALS[credential].placeholder, "prefer the variable, since others can see flags"],
    };
    addSettings(command.option("--json", "print JSON"), settings);
    if (examples.length > 0) command.addHelpText("after", `\nExamples:\n  ${examples.join("\n  ")}`);
    command.action(async () => {
      const asJson = command.opts().json === true;
      // A reader such as `head` may leave early.
      process.stdout.on("error", (error: NodeJS.ErrnoException) => {
        if (error.code !== "EPIPE") void report(error, false);
      });
      try {
        const { data, text, exitCode } = await run(await callOf<Flags>(command, credential));
        print(asJson ? safeJson(data) : text);
        process.exitCode = exitCode;
      } catch (error) {
        await report(error, asJson);
      }
    });
  };

export const customerCommand = definer("FOXGATE_API_KEY");
export const operatorCommand = definer("FOXGATE_ADMIN_TOKEN");

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("It must be a whole number, in digits alone.");
  return Number(text);
}

export function decimal(text: string): number {
  if (!/^\d*\.?\d+$/.test(text)) throw new InvalidArgumentError("It must be a number, such as 1.5.");
  return Number(text);
}

/** For a flag that takes a comma-separated list, and may be repeated. */
export const commaList = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(",").flatMap((part) => part.trim() || []),
];

export const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];

/** Reads `name=value`. The value is JSON where it can be, and otherwise text. */
export function assignment(pair: string): [name: string, value: unknown] {
  const [, name, text] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
  if (name === undefined || text === undefined) throw new CommandError(`Write "${pair}" as name=value.`);
  try {
    return [name, /^\s*[{[]/.test(text) ? parseLenientJson(text) : JSON.parse(text)];
  } catch (error) {
    const isMeantAsJson = error instanceof JsonSyntaxError && /^\s*[{[]\s*["{]/.test(text);
    if (isMeantAsJson) throw new CommandError(`The value of ${name} is ${error.message}.`);
    return [name, text];
  }
}
