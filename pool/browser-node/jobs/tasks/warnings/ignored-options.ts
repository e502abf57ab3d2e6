import type { TaskJob } from "../../../../../protocol/jobs.ts";
import type { OutputName } from "../../../../../protocol/outputs.ts";
import type { RunMode } from "../../../../../protocol/tasks.ts";
import type { Warning } from "../../../../../protocol/warnings.ts";

/** Each group of options, and the outputs that it is for. */
const OUTPUT_OPTIONS = {
  screenshot: ["screenshot"],
  pdf: ["pdf"],
  markdown: ["markdown"],
  document: ["markdown", "text", "links", "meta"],
} as const satisfies Partial<Record<keyof TaskJob, OutputName[]>>;

/** A profile brings these too, and then nobody chose them for this task. */
const IDENTITY_OPTIONS = ["viewport", "colorScheme", "os", "timezone", "geolocation"] as const;

const isGiven = (value: unknown): boolean =>
  value !== undefined && (typeof value !== "object" || Object.keys(value ?? {}).length > 0);

const ignored = (message: string): Warning => ({ code: "option_ignored", message });

function withoutTheirOutput(task: TaskJob): Warning[] {
  return Object.entries(OUTPUT_OPTIONS).flatMap(([option, outputs]) => {
    const isUsed = outputs.some((name) => task.outputs.includes(name));
    if (isUsed || !isGiven(task[option as keyof TaskJob])) return [];
    return ignored(`The option ${option} had no effect: add "${outputs[0]}" to outputs.`);
  });
}

function withoutABrowser(task: TaskJob): Warning[] {
  const options = [...(task.profileAccess ? [] : IDENTITY_OPTIONS), "block", "engine"] as const;
  const given = [...options.filter((name) => isGiven(task[name])), ...(task.waitUntil === "load" ? [] : ["waitUntil"])];
  const why = task.mode === "auto" ? "auto mode answered without a browser" : "http mode uses no browser";
  return given.map((name) =>
    ignored(`The option ${name} had no effect, because ${why}. Set mode to "browser" for it.`),
  );
}

/** A warning for each option that the task gives and that cannot have changed its result. */
export const ignoredOptions = (task: TaskJob, mode: RunMode): Warning[] => [
  ...withoutTheirOutput(task),
  ...(mode === "http" ? withoutABrowser(task) : []),
];
