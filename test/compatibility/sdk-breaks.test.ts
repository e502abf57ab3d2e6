import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import { makeTempDir, removeDir } from "../support/cli.ts";
import { RELEASES_FOLDER, sdkEntryIn } from "./releases.ts";
import { sdkBreaks } from "./sdk-breaks.ts";

type Edit = [file: string, from: string | RegExp, to: string];

const V1 = join(RELEASES_FOLDER, "v1/declarations");

function breaksAfter(edits: Edit[]): string[] {
  const copy = makeTempDir();
  try {
    cpSync(V1, copy, { recursive: true });
    symlinkSync(join(PACKAGE_ROOT, "node_modules"), join(copy, "node_modules"));
    writeFileSync(join(copy, "package.json"), '{ "type": "module" }');
    for (const [file, from, to] of edits) {
      const path = join(copy, `${file}.d.ts`);
      const text = readFileSync(path, "utf8");
      expect(text).toMatch(from);
      writeFileSync(path, text.replace(from, to));
    }
    return sdkBreaks(sdkEntryIn(V1), sdkEntryIn(copy));
  } finally {
    removeDir(copy);
  }
}

describe("the SDK guard finds that", () => {
  const client = "Foxgate.prototype";
  const narrowings: Record<string, Edit> = {
    "UsageQuery is gone": ["sdk/index", /export type { UsageQuery }.*/, ""],
    "verifyWebhook is gone": ["sdk/index", "export { verifyWebhook }", "export type { verifyWebhook }"],
    "ApiError.prototype.requestId is gone": ["sdk/errors", "readonly requestId: string | null;", ""],
    "Foxgate(argument 1).apiKey is now required": ["sdk/transport", "apiKey?:", "apiKey:"],
    "Foxgate(argument 1).url can no longer be URL": ["sdk/transport", "url: string | URL", "url: string"],
    [`${client}.keys.rotate is gone`]: ["sdk/account", /rotate\(.*/, ""],
    [`${client}.keys.revoke(argument 2) is gone`]: ["sdk/account", /(revoke\(id: string).*?\)/, "$1)"],
    [`${client}.keys.create(argument 1) is now required`]: ["sdk/account", "create(request?", "create(request"],
    [`${client}.account.get(argument 1).region is now required`]: [
      "sdk/account",
      "get(options?: CallOptions",
      "$& & { region: string }",
    ],
    [`${client}.account.update(argument 1).lowBalanceThreshold can no longer be null`]: [
      "sdk/account",
      "number | null",
      "number",
    ],
    [`${client}.usage(argument 1).groupBy can no longer be "hour"`]: ["sdk/account", '"hour" | ', ""],
    [`${client}.tasks.list(argument 1).host is gone`]: ["sdk/tasks", "host?: string;", ""],
    [`${client}.tasks.get(argument 2).result can no longer be false`]: ["sdk/tasks", /get\(.*result: false.*/, ""],
    [`${client}.tasks.exportCsv() may now be null`]: ["sdk/tasks", "Promise<string>", "Promise<string | null>"],
    [`${client}.profiles.deleteMany(argument 1) can no longer be readonly string[]`]: [
      "sdk/profiles",
      "ids: readonly string[]",
      "ids: string[]",
    ],
    [`${client}.sessions.create().liveUrl may now be absent`]: ["sdk/sessions", "liveUrl:", "liveUrl?:"],
    [`${client}.sessions.create().hover is gone`]: [
      "sdk/sessions",
      "Type in ActionType",
      'Type in Exclude<ActionType, "hover">',
    ],
    [`${client}.sessions.act(argument 2)[] can no longer be type "back"`]: [
      "protocol/actions",
      "type Action = z.infer<typeof actionSchema>",
      'type Action = Exclude<z.infer<typeof actionSchema>, { type: "back" }>',
    ],
    [`${client}.run(argument 1).outputs[] can no longer be "pdf"`]: ["protocol/outputs", /readonly pdf: .*/, ""],
    [`${client}.run(argument 1).locale is gone`]: ["sdk/task-types", '"outputs" | "extract"', '"locale" | $&'],
    [`${client}.run().result.title is gone`]: ["sdk/task-types", "Omit<TaskResult, ", '$&"title" | '],
    [`${client}.ledger().then(argument 1)(argument 1).nextCursor is gone`]: ["protocol/common", /nextCursor: s.*/, ""],
  };
  let found: string[];
  beforeAll(() => {
    found = breaksAfter(Object.values(narrowings));
  });

  test.each(Object.keys(narrowings))("%s", (what) => {
    expect(found).toContain(what);
  });
});

test("the SDK guard allows new exports, methods, arguments, fields, actions and outputs, and looser inputs", () => {
  const drag = 'z.ZodObject<{ type: z.ZodLiteral<"drag">; to: z.ZodString }, z.core.$strict>';
  const additions: Edit[] = [
    ["sdk/index", /$/, "export declare function crawl(): void;"],
    ["sdk/tasks", "exportCsv(", "retry(id: string): Promise<void>; $&"],
    ["sdk/tasks", "wait(id: string, options?: CallOptions", "$&, pollMs?: number"],
    ["sdk/tasks", "host?: string;", "host?: string | string[]; tag?: string;"],
    ["sdk/transport", "url: string | URL", "url?: string | URL"],
    ["sdk/errors", '"bad_response"', '$& | "crawl_failed"'],
    ["sdk/sessions", "liveUrl: string | null;", "liveUrl: string; readonly region: string;"],
    ["protocol/common", "items: Item[];", "$& total: number;"],
    ["protocol/outputs", "const OUTPUTS: {", "$& readonly summary: { readonly value: z.ZodString };"],
    ["protocol/actions", "const ACTIONS: {", `$& readonly drag: { readonly input: ${drag}; value: z.ZodNull };`],
    ["protocol/actions", "const actionSchema: z.ZodDiscriminatedUnion<[", `$&${drag}, `],
  ];
  expect(breaksAfter(additions)).toEqual([]);
});

test("the SDK guard refuses declarations that do not compile", () => {
  expect(() => breaksAfter([["sdk/tasks", "host?: string", "host?: Missing"]])).toThrow("Cannot find name");
});
