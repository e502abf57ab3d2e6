// Compiled by a test, and never run.
import {
  type Artifact,
  type ConsoleEntry,
  type Diagnostics,
  type Failure,
  type Foxgate,
  InsufficientCreditsError,
  type Key,
  type NetworkEntry,
  type OutputName,
  type Page,
  type PageMeta,
  type Warning,
} from "../../../sdk/index.ts";

type Equal<Left, Right> = (<T>() => T extends Left ? 1 : 2) extends <T>() => T extends Right ? 1 : 2 ? true : false;
/** Compiles only when the value has exactly that type. */
declare function is<Wanted>(): <Given>(
  value: Given,
  ...mismatch: Equal<Given, Wanted> extends true ? [] : [never]
) => void;
declare const foxgate: Foxgate;
declare const chosenLater: OutputName[];
const url = "https://example.com";

const plain = await foxgate.run({ url });
// @ts-expect-error a failed task has no result
plain.result.html;
if (plain.status === "failed") is<Failure>()(plain.error);
if (plain.status === "succeeded") is<string>()(plain.result.html);
// @ts-expect-error it was not asked for
plain.result?.markdown;
// @ts-expect-error the helper itself can fail
is<number>()(plain.id);

const { result } = await foxgate.run({
  url,
  outputs: ["markdown", "screenshot"],
  extract: { title: "h1", rows: { selector: "tr", all: true, fields: { price: { selector: "td", type: "number" } } } },
  actions: [{ type: "select", selector: "select", value: ["a"] }, { type: "title" }],
});
if (result) {
  is<string>()(result.markdown);
  is<Artifact>()(result.screenshot);
  is<string | null>()(result.extract.title);
  is<{ price: number | null }[]>()(result.extract.rows);
  if (result.actions[1].ok) is<string>()(result.actions[1].value);
  // @ts-expect-error html is only the default
  result.html;
}

const recorded = await foxgate.run({ url, outputs: ["console", "network", "meta"] });
if (recorded.status === "failed") is<Diagnostics | undefined>()(recorded.diagnostics);
if (recorded.result) {
  is<Warning[]>()(recorded.result.warnings);
  is<ConsoleEntry[]>()(recorded.result.console);
  is<NetworkEntry[]>()(recorded.result.network);
  is<PageMeta>()(recorded.result.meta);
}

const dynamic = await foxgate.run({ url, outputs: chosenLater });
if (dynamic.result) is<string | undefined>()(dynamic.result.text);

// @ts-expect-error no such output
foxgate.run({ url, outputs: ["markup"] });
// @ts-expect-error no such field
foxgate.run({ url, timeout: 1 });

for await (const task of foxgate.batches.run([{ url, outputs: ["text"] }])) {
  is<number>()(task.index);
  if (task.result) is<string>()(task.result.text);
}

is<Page<Key>>()(await foxgate.keys.list());
for await (const key of foxgate.keys.list()) is<Key>()(key);

await using session = await foxgate.sessions.create({ url });
is<string>()(await session.title());
is<Artifact>()(await session.screenshot({ fullPage: true }));
// @ts-expect-error fill needs text
session.fill({ selector: "input" });
is<null>()(await session.click("button", { button: "right" }));
is<string>()(await session.text("h1"));
is<string[]>()(await session.select("#size", "L"));
await session.fill("input", "foxes");
await session.fill("input", { text: "foxes" });
await session.check("#terms");
await session.drag("#card", { ref: "e2" });
await session.waitFor("h1");
// @ts-expect-error fill still needs text
session.fill("input");
// @ts-expect-error title has no target
session.title("h1");
const [, tabs] = await session.act([{ type: "reload" }, { type: "tabs" }]);
if (tabs.ok) is<boolean | undefined>()(tabs.value[0]?.active);

declare const error: unknown;
if (error instanceof InsufficientCreditsError) is<number>()(error.details.balance);
