export interface Check {
  name: string;
  /** Only `failed` affects the exit code. */
  status: "ok" | "warning" | "failed" | "skipped";
  detail: string;
}

export type Finding = string | Omit<Check, "name">;

export const toCheck = (name: string, finding: Finding): Check =>
  typeof finding === "string" ? { name, status: "ok", detail: finding } : { name, ...finding };

/** A probe gives a description of what works, or a finding with another status, or throws. */
export async function check(name: string, probe: () => Promise<Finding> | Finding): Promise<Check> {
  try {
    return toCheck(name, await probe());
  } catch (error) {
    const { message, cause } = error as Error & { cause?: { code?: string } };
    const [line] = String(message).split("\n");
    return { name, status: "failed", detail: cause?.code ? `${line} (${cause.code})` : String(line) };
  }
}
