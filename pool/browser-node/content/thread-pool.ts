import { availableParallelism } from "node:os";
import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import { FailureError } from "../../../protocol/errors.ts";
import type { Jobs, Reply } from "./thread.ts";

const ENTRY = new URL(`./thread${extname(new URL(import.meta.url).pathname)}`, import.meta.url);
const RESOURCE_LIMITS = { maxOldGenerationSizeMb: 512, maxYoungGenerationSizeMb: 32, stackSizeMb: 16 };
const MOST_WORKERS = Math.min(Math.max(3, availableParallelism()), 8);
/** Another worker starts once a job has waited for this long. */
const PATIENCE_MS = 500;
const IDLE_MS = 20_000;

interface Job {
  message: { name: string; input: unknown };
  queuedAt: number;
  settle: PromiseWithResolvers<unknown>;
}

interface Thread {
  worker: Worker;
  job?: Job;
  idleTimer?: NodeJS.Timeout;
}

const threads = new Set<Thread>();
const waiting = new Set<Job>();
let growthTimer: NodeJS.Timeout | undefined;

function end(thread: Thread, reason?: unknown): void {
  if (!threads.delete(thread)) return;
  clearTimeout(thread.idleTimer);
  void thread.worker.terminate();
  thread.job?.settle.reject(reason);
  dispatch();
}

function failureOf(error: Error & { code?: string }): Error {
  if (error.code !== "ERR_WORKER_OUT_OF_MEMORY" && error.name !== "RangeError") return error;
  return new FailureError(
    "result_too_large",
    "The page is too large or too deeply nested to convert: ask for html or body.",
  );
}

function start(): Thread {
  const thread: Thread = { worker: new Worker(ENTRY, { resourceLimits: RESOURCE_LIMITS }) };
  thread.worker.on("message", (reply: Reply) => {
    if ("value" in reply) thread.job?.settle.resolve(reply.value);
    else thread.job?.settle.reject(new FailureError(reply.failure.code, reply.failure.message, reply.failure.details));
    thread.job = undefined;
    thread.worker.unref();
    thread.idleTimer = setTimeout(() => end(thread), IDLE_MS).unref();
    dispatch();
  });
  thread.worker.on("error", (error: Error) => end(thread, failureOf(error)));
  thread.worker.on("exit", () => end(thread, new Error("The converter stopped")));
  threads.add(thread);
  return thread;
}

function dispatch(): void {
  clearTimeout(growthTimer);
  for (const job of waiting) {
    const patienceMs = threads.size === 0 ? 0 : job.queuedAt + PATIENCE_MS - performance.now();
    const hasRoom = threads.size < MOST_WORKERS;
    const thread = threads.values().find((idle) => !idle.job) ?? (hasRoom && patienceMs <= 0 ? start() : undefined);
    if (!thread) {
      if (hasRoom) growthTimer = setTimeout(dispatch, patienceMs);
      return;
    }
    waiting.delete(job);
    clearTimeout(thread.idleTimer);
    thread.job = job;
    thread.worker.ref();
    thread.worker.postMessage(job.message);
  }
}

/** Parses and converts off the main thread. When the signal aborts, the thread that is at work is ended. */
export async function inWorker<Name extends keyof Jobs>(
  name: Name,
  input: Parameters<Jobs[Name]>[0],
  signal: AbortSignal,
): Promise<Awaited<ReturnType<Jobs[Name]>>> {
  signal.throwIfAborted();
  const job: Job = { message: { name, input }, queuedAt: performance.now(), settle: Promise.withResolvers() };
  const stop = (): void => {
    waiting.delete(job);
    job.settle.reject(signal.reason);
    for (const thread of threads) if (thread.job === job) end(thread);
  };
  signal.addEventListener("abort", stop);
  waiting.add(job);
  dispatch();
  try {
    return (await job.settle.promise) as Awaited<ReturnType<Jobs[Name]>>;
  } finally {
    signal.removeEventListener("abort", stop);
  }
}
