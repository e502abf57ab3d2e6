// What the CLI and the dashboard say about setting up nodes. It imports only types, to keep zod out of the dashboard.
import type { Difference } from "./nodes.ts";

export function describeDifference({ setting, values }: Difference): string {
  const parts = values.map(({ value, count, nodes }) => {
    const more = count > nodes.length ? ` and ${count - nodes.length} more` : "";
    return `${value === "" ? "unset" : `"${value}"`} on ${nodes.join(", ")}${more}`;
  });
  return `${setting} is ${parts.join("; ")}`;
}

/** The environment in which `foxgate node` joins, with a node's own token or an enrolment token. */
export const joinVariables = (
  url: string,
  variable: "FOXGATE_NODE_TOKEN" | "FOXGATE_ENROL_TOKEN",
  { token, joinSettings }: { token: string; joinSettings?: Record<string, string> },
): [name: string, value: string][] => Object.entries({ FOXGATE_URL: url, [variable]: token, ...joinSettings });
