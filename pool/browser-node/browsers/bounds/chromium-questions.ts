import { ignore, within } from "../../support/waiting.ts";
import type { Session } from "../playwright-internals/targets.ts";

// What Chromium can be asked about a context. Each gives what it has learnt in time, and never rejects.

const ANSWER_MS = 3000;
const TRACE_CONFIG = {
  includedCategories: ["disabled-by-default-devtools.timeline"],
  excludedCategories: ["*"],
  traceBufferSizeInKb: 4096,
};
const SUM_SIZES =
  "function () { return this.reduce((sum, blob) => { try { return sum + blob.size } catch { return sum } }, 0) }";

interface TraceEvent {
  name: string;
  pid: number;
  args: { data?: { workerId?: string; frames?: { processId?: number }[] } };
}

export interface Placement {
  /** Of the tab's frames. */
  pids: number[];
  /** Of any context's workers, by target id. */
  workerPids: Map<string, number>;
  /** Otherwise the trace failed, or was late. */
  isComplete: boolean;
}

/** A trace opens with the process of each frame. The browser's own process writes that, so a stuck page is no obstacle. */
export async function locateProcesses(tab: Session): Promise<Placement> {
  const found: Placement = { pids: [], workerPids: new Map(), isComplete: false };
  const complete = Promise.withResolvers<void>();
  const collect = ({ value }: { value: TraceEvent[] }): void => {
    for (const { name, pid, args } of value) {
      if (name === "TracingStartedInBrowser")
        found.pids.push(...(args.data?.frames ?? []).flatMap(({ processId }) => processId ?? []));
      else if (name === "TracingSessionIdForWorker" && args.data?.workerId)
        found.workerPids.set(args.data.workerId, pid);
    }
  };
  tab.on("Tracing.dataCollected", collect);
  tab.on("Tracing.tracingComplete", complete.resolve);
  const tracing = tab.send("Tracing.start", { traceConfig: TRACE_CONFIG }).then(() => tab.send("Tracing.end"));
  found.isComplete = await within(Promise.all([tracing, complete.promise]), ANSWER_MS).then(
    Boolean,
    // A tab that is gone has no process.
    ({ type }) => type === "closed" || type === "crashed",
  );
  tab.off("Tracing.dataCollected", collect);
  tab.off("Tracing.tracingComplete", complete.resolve);
  return found;
}

type Usage = { usage: number; usageBreakdown: { storageType: string; usage: number }[] };

/** `cachedBytes` is the part in Cache Storage, where an answer from another site counts as several MiB more than it is. */
export async function measureStorage(tab: Session, origins: string[]): Promise<{ bytes: number; cachedBytes: number }> {
  const total = { bytes: 0, cachedBytes: 0 };
  const asking = origins.map(async (origin) => {
    const { usage, usageBreakdown } = (await tab.send("Storage.getUsageAndQuota", { origin })) as Usage;
    total.bytes += usage;
    total.cachedBytes += usageBreakdown.find(({ storageType }) => storageType === "cache_storage")?.usage ?? 0;
  });
  await within(Promise.allSettled(asking), ANSWER_MS);
  return total;
}

type Remote = Record<"result" | "objects", { objectId?: string; value?: unknown }>;

async function sumBlobs(session: Session): Promise<number> {
  const objectGroup = "foxgate-blobs";
  const ask = (method: string, parameters: object): Promise<Remote> =>
    session.send(method, { ...parameters, objectGroup }) as Promise<Remote>;
  try {
    const { result: prototype } = await ask("Runtime.evaluate", { expression: "Blob.prototype", silent: true });
    const { objects } = await ask("Runtime.queryObjects", { prototypeObjectId: prototype.objectId });
    const call = { objectId: objects.objectId, functionDeclaration: SUM_SIZES, silent: true };
    return Math.max(0, Number((await ask("Runtime.callFunctionOn", call)).result.value) || 0);
  } finally {
    ask("Runtime.releaseObjectGroup", {}).catch(ignore);
  }
}

/** Of the Blobs that scripts hold. Their bytes lie in the browser's own process. */
export async function measureBlobs(sessions: Session[]): Promise<number> {
  let bytes = 0;
  const asking = sessions.map(async (session) => {
    const more = await sumBlobs(session);
    bytes += more;
  });
  await within(Promise.allSettled(asking), ANSWER_MS);
  return bytes;
}
