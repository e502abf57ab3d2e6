import type { TaskRequest } from "../../../protocol/tasks.ts";
import { shellQuote } from "../../lib/format.ts";

export const LANGUAGES = { curl: "curl", typescript: "TypeScript", python: "Python" };
export type Language = keyof typeof LANGUAGES;

const PYTHON_WORDS: Record<string, string> = { true: "True", false: "False", null: "None" };
const LONGEST_INLINE = 60;

function nameOf(name: string, language: Language): string {
  return language === "typescript" && /^[a-z]\w*$/i.test(name) ? name : JSON.stringify(name);
}

/** A value in the language, on one line if it is short. JSON's strings are valid in TypeScript and Python too. */
function literal(value: unknown, language: Language, margin: string, isRoot = false): string {
  if (typeof value !== "object" || value === null) {
    const json = JSON.stringify(value);
    return language === "python" ? (PYTHON_WORDS[json] ?? json) : json;
  }
  const inner = margin + (language === "python" ? "    " : "  ");
  const isList = Array.isArray(value);
  const parts = Object.entries(value)
    .filter(([, item]) => item !== undefined)
    .map(([name, item]) => (isList ? "" : `${nameOf(name, language)}: `) + literal(item, language, inner));
  const inline = parts.join(", ");
  if (!isRoot && inline.length <= LONGEST_INLINE) return isList ? `[${inline}]` : `{ ${inline} }`;
  const lines = `\n${inner}${parts.join(`,\n${inner}`)}${language === "curl" ? "" : ","}\n${margin}`;
  return isList ? `[${lines}]` : `{${lines}}`;
}

const curl = (origin: string, call: TaskRequest): string => `curl ${shellQuote(`${origin}/v1/tasks?waitMs=60000`)} \\
  -H "Authorization: Bearer $FOXGATE_API_KEY" \\
  -H 'Content-Type: application/json' \\
  -d ${shellQuote(literal(call, "curl", "  ", true))}`;

const typescript = (origin: string, call: TaskRequest): string => `import { Foxgate } from "foxgate";

const foxgate = new Foxgate({ url: ${JSON.stringify(origin)}, apiKey: process.env.FOXGATE_API_KEY });
const task = await foxgate.run(${literal(call, "typescript", "", true)});
console.log(task.result ?? task.error);`;

const python = (origin: string, call: TaskRequest): string => `import json, os
from urllib.request import Request, urlopen

body = ${literal(call, "python", "", true)}
headers = {
    "Authorization": "Bearer " + os.environ["FOXGATE_API_KEY"],
    "Content-Type": "application/json",
}
url = ${JSON.stringify(`${origin}/v1/tasks?waitMs=60000`)}
task = json.load(urlopen(Request(url, json.dumps(body).encode(), headers)))
print(task["result"] or task["error"] or task["status"])`;

export const snippet = (language: Language, origin: string, call: TaskRequest): string =>
  ({ curl, typescript, python })[language](origin, call);
