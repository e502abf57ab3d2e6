import { type Argument, Command, type Option } from "commander";

export interface Input {
  required?: true;
  /** Takes several values, or adds up when it is repeated. */
  many?: true;
  choices?: string[];
  default?: unknown;
}

export interface Flag extends Input {
  short?: string;
  value?: "required" | "optional";
  env?: string;
}

/** Each command by its full name, once for each alias. */
export type CliSurface = Record<string, { arguments: (Input & { name: string })[]; flags: Record<string, Flag> }>;

function addsUp({ parseArg }: Argument | Option): boolean {
  try {
    return parseArg?.("1", ["earlier"]).includes("earlier") ?? false;
  } catch {
    // A parser of one value refuses it, or gives no list.
    return false;
  }
}

const describeInput = (input: Argument | Option, required: boolean): Input => ({
  required: required || undefined,
  many: input.variadic || addsUp(input) || undefined,
  choices: input.argChoices,
  default: input.defaultValue,
});

const describeFlag = (option: Option): Flag => ({
  ...describeInput(option, option.mandatory),
  short: option.short,
  value: option.required ? "required" : option.optional ? "optional" : undefined,
  env: option.envVar,
});

export function describeCommand(command: Command, parent = ""): CliSurface {
  const surface: CliSurface = {};
  for (const name of [command.name(), ...command.aliases()]) {
    surface[parent + name] = {
      arguments: command.registeredArguments.map((one) => ({ name: one.name(), ...describeInput(one, one.required) })),
      flags: Object.fromEntries(command.options.map((one) => [one.long ?? one.short, describeFlag(one)])),
    };
    for (const child of command.commands) Object.assign(surface, describeCommand(child, `${parent}${name} `));
  }
  return surface;
}

/** The real entry point runs its program when it is loaded, so the program is caught at that moment. Call it once. */
export async function describeCli(): Promise<CliSurface> {
  const { parseAsync } = Command.prototype;
  let program: Command;
  Command.prototype.parseAsync = async function () {
    program = this;
    return this;
  };
  await import("../../cli/main.ts").finally(() => Object.assign(Command.prototype, { parseAsync }));
  return describeCommand(program);
}
