import type { OutputName } from "../../../protocol/outputs.ts";
import type { Mode } from "../../../protocol/tasks.ts";
import { shellQuote } from "../../lib/format.ts";

export interface Call {
  url: string;
  mode?: Mode;
  outputs: OutputName[];
  screenshot?: { fullPage: true };
  waitFor?: { selectors: string[] };
  profile?: string;
}

export const LANGUAGES = { curl: "curl", typescript: "TypeScript", python: "Python" };
export type Language = keyof typeof LANGUAGES;

/** A value on one line. JSON's strings are valid in TypeScript and Python too. */
function literal(value: unknown, language: Language): string {
  if (value === true && language === "python") return "True";
  if (Array.isArray(value)) return `[${value.map((item) => literal(item, language)).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  return `{ ${fields(value, language).join(", ")} }`;
}

function fields(object: object, language: Language): string[] {
  return Object.entries(object)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${language === "typescript" ? name : JSON.stringify(name)}: ${literal(value, language)}`);
}

const curl = (origin: string, call: Call): string => `curl ${shellQuote(`${origin}/v1/tasks?waitMs=60000`)} \\
  -H "Authorization: Bearer $FOXGATE_API_KEY" \\
  -H 'Content-Type: application/json' \\
  -d ${shellQuote(`{\n    ${fields(call, "curl").join(",\n    ")}\n  }`)}`;

const typescript = (origin: string, call: Call): string => `import { Foxgate } from "foxgate";

const foxgate = new Foxgate({ url: ${JSON.stringify(origin)}, apiKey: process.env.FOXGATE_API_KEY });
const task = await foxgate.run({
  ${fields(call, "typescript").join(",\n  ")},
});
console.log(task.result ?? task.error);`;

const python = (origin: string, call: Call): string => `import json, os
from urllib.request import Request, urlopen

body = {
    ${fields(call, "python").join(",\n    ")},
}
headers = {
    "Authorization": "Bearer " + os.environ["FOXGATE_API_KEY"],
    "Content-Type": "application/json",
}
url = ${JSON.stringify(`${origin}/v1/tasks?waitMs=60000`)}
task = json.load(urlopen(Request(url, json.dumps(body).encode(), headers)))
print(task["result"] or task["error"] or task["status"])`;

export const snippet = (language: Language, origin: string, call: Call): string =>
  ({ curl, typescript, python })[language](origin, call);
