import type { VNode } from "preact";
import type { Diagnostics } from "../../../protocol/diagnostics.ts";
import type { Artifact } from "../../../protocol/outputs.ts";
import { asJson, words } from "../../lib/format.ts";
import { Download } from "./artifacts.tsx";
import { Entries } from "./logs.tsx";

type Result = NonNullable<Diagnostics["actions"]>[number];

const SHOWN_CHARACTERS = 1000;
/** By the action's type, not the value's shape, which a page's script can choose. */
const GIVE_FILES = ["screenshot", "pdf", "downloads"];

function Value({ result, type = "" }: { result: Result; type?: string }): VNode | null {
  if (!result.ok) return <p>{`${words(result.error.code)}: ${result.error.message}`}</p>;
  const { value } = result;
  if (value === null || value === undefined)
    return "truncated" in result ? <small>Its value is not kept.</small> : null;
  if (GIVE_FILES.includes(type)) {
    return (
      <div class="row wrap">
        {([value].flat() as Artifact[]).map((artifact) => (
          <Download key={artifact.url} artifact={artifact} />
        ))}
      </div>
    );
  }
  const text = typeof value === "string" ? value : asJson(value);
  const isCut = text.length > SHOWN_CHARACTERS || "truncated" in result;
  return <code>{text.slice(0, SHOWN_CHARACTERS) + (isCut ? "…" : "")}</code>;
}

/** Results do not name their actions, so `types` has the request's, where it is known. */
export function ActionResults({ results, types = [] }: { results: Result[]; types?: string[] }): VNode {
  return (
    <Entries label="Action results" entries={results} none="No action ran.">
      {(result, at) => (
        <>
          <span class={`status ${result.ok ? "good" : "bad"}`}>{result.ok ? "Done" : "Failed"}</span>
          <div>
            <b>{types[at]}</b> <span class="muted">actions[{at}]</span>
            <Value result={result} type={types[at]} />
          </div>
        </>
      )}
    </Entries>
  );
}
