import { JsonSyntaxError, parseLenientJson } from "../../protocol/json-syntax.ts";
import { CommandError } from "./exit.ts";
import { readInput } from "./files.ts";
import { decode, withoutFences } from "./list/decode.ts";

async function readText(path: string): Promise<string> {
  const { text, doubt } = decode(await readInput(path));
  if (doubt) throw new CommandError(`${path} ${doubt}. Save it as UTF-8.`);
  return withoutFences(text);
}

/** JSON that is given as it is, as `@file`, or as `-` for standard input. It may have comments and trailing commas. */
export async function readJson(given: string, what: string): Promise<unknown> {
  const path = given === "-" ? given : /^@(.+)/s.exec(given)?.[1];
  try {
    return parseLenientJson(path ? await readText(path) : given);
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    const advice = !path && /\.json[c5]?$/i.test(given) ? " For a file, put @ before its name." : "";
    throw new CommandError(`${path && path !== "-" ? path : what} is ${error.message}.${advice}`);
  }
}
