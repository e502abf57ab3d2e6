import { Argument, Command, Option } from "commander";
import { expect, test } from "vitest";
import { cliBreaks } from "./cli-breaks.ts";
import { describeCommand } from "./cli-surface.ts";

const PARTS = {
  name: () => new Command("run").alias("r"),
  url: () => new Argument("<url>"),
  more: () => new Argument("[more...]"),
  json: () => new Option("--json"),
  header: () => new Option("-H, --header <header>").argParser((one, earlier: string[] = []) => [...earlier, one]),
  mode: () => new Option("--mode <mode>").choices(["http", "browser"]).default("http"),
  key: () => new Option("--key <key>").env("KEY"),
};
type Changes = Record<string, () => Command | Argument | Option | undefined>;

function surfaceWith(changes: Changes) {
  const [command, ...inputs] = Object.values({ ...PARTS, ...changes }).map((make) => make());
  for (const input of inputs) {
    if (input instanceof Argument) command.addArgument(input);
    if (input instanceof Option) command.addOption(input);
  }
  return describeCommand(new Command("foxgate").addCommand(command));
}

const breaksWith = (changes: Changes) => cliBreaks(surfaceWith({}), surfaceWith(changes));

test.each<[string, Changes]>([
  ["run is gone", { name: () => new Command("fetch") }],
  ["r is gone", { name: () => new Command("run") }],
  ["run argument 2 is gone", { more: () => undefined }],
  ["run argument 2 is now required", { more: () => new Argument("<more...>") }],
  ["run argument 2 no longer takes several values", { more: () => new Argument("[more]") }],
  ["run argument 1 now takes only some values", { url: () => new Argument("<url>").choices(["a"]) }],
  ["run --json is gone", { json: () => undefined }],
  ["run --json takes another number of values", { json: () => new Option("--json [file]") }],
  ["run --header is no longer -H", { header: () => new Option("--header <header...>") }],
  ["run --header no longer takes several values", { header: () => new Option("-H, --header <header>") }],
  ["run --mode no longer takes browser", { mode: () => PARTS.mode().choices(["http"]) }],
  ["run --mode has another default", { mode: () => PARTS.mode().default("browser") }],
  ["run --key no longer reads KEY", { key: () => new Option("--key <key>") }],
  ["run --key takes another number of values", { key: () => new Option("--key").env("KEY") }],
  ["run --key is now required", { key: () => PARTS.key().makeOptionMandatory() }],
  ["run --pool is now required", { pool: () => new Option("--pool <pool>").makeOptionMandatory() }],
])("the CLI guard finds that foxgate %s", (what, changes) => {
  expect(breaksWith(changes)).toContain(`foxgate ${what}`);
});

test.each<[string, Changes]>([
  ["a command", { name: () => PARTS.name().addCommand(new Command("again")) }],
  ["a new name beside the old", { name: () => new Command("fetch").aliases(["run", "r"]) }],
  ["a flag", { pool: () => new Option("--pool <pool>") }],
  ["a short form", { json: () => new Option("-j, --json") }],
  ["a choice", { mode: () => PARTS.mode().choices(["http", "browser", "auto"]) }],
  ["an argument made optional", { url: () => new Argument("[address]") }],
])("the CLI guard allows %s", (_, changes) => {
  expect(breaksWith(changes)).toEqual([]);
});
