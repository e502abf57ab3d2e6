import { expect, test } from "vitest";
import { ACTIONS } from "./actions.ts";
import { ARTIFACT_OUTPUTS, OUTPUT_NAMES, outputDefinition, TEXT_OUTPUTS } from "./outputs.ts";

function list(name, type, values) {
  const lines = values.join(" ").match(/\S.{0,110}(?= |$)/g);
  return `export const ${name} = names<${type}>(\`\n  ${lines.join("\n  ")}\`);\n`;
}

test("names.ts follows the tables (`npm run names` writes it)", async () => {
  const source = `// Generated from ACTIONS and OUTPUTS by \`npm run names\`.
// The SDK and the dashboard import it in place of the tables, which would bring zod with them.
import type { ActionType } from "./actions.ts";
import type { OutputName } from "./outputs.ts";

const names = <Name extends string>(text: string): Name[] => text.trim().split(/\\s+/) as Name[];

${[
  list("ACTION_TYPES", "ActionType", Object.keys(ACTIONS)),
  list("OUTPUT_NAMES", "OutputName", OUTPUT_NAMES),
  list(
    "HTTP_OUTPUTS",
    "OutputName",
    OUTPUT_NAMES.filter((name) => outputDefinition(name).http),
  ),
  list("ARTIFACT_OUTPUTS", "OutputName", ARTIFACT_OUTPUTS),
].join("")}`;
  await expect(source).toMatchFileSnapshot("names.ts");
});

test("the outputs that read as text come with the most readable first", () => {
  expect(TEXT_OUTPUTS).toEqual(["markdown", "text", "html", "links"]);
});
