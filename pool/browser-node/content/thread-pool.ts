import { availableParallelism } from "node:os";
import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import { FailureError } from "../../../protocol/errors.ts";
import { currentAccount } from "../support/account.ts";
import { FairShare } from "../support/fair-share.ts";
import { onMainThread } from "../support/main-thread.ts";
import { ignore } from "../support/waiting.ts";
import type { Conversions, Reply } from "./thread.ts";

const ENTRY = new URL(`./thread${extname(new URL(import.meta.url).pathname)}`, import.meta.url);
const RESOURCE_LIMITS = { maxOldGenerationSizeMb: 512, maxYoungGenerationSizeMb: 32, stackSizeMb: 16 };
/** What one account may use. One more thread is kept for an account that has none. */
const CONVERTER_THREADS = Math.min(Math.max(3, availableParallelism()), 8);
/** Another worker starts once a conversion has waited for this long. */
const GROW_AFTER_MS = 500;
const IDLE_MS = 20_000;
/** Buffers lie outside the heap and its limit, and a small PDF can unpack to gigabytes of them. */
const BUFFER_BYTES = 512 * 1024 * 1024;
const BUFFER_CHECK_MS = 200;

interface Conversion {
  message: { name: string; input: unknown };
  account: string;
  queuedAt: number;
  settle: PromiseWithResolvers<unknown>;
}

interface Thread {
  worker: Worker;
  work?: Conversion;
  idleTimer?: NodeJS.Timeout;
}

const places = new FairShare({ size: CONVERTER_THREADS, reserve: 1 });
const threads = new Set<Thread>();
/** These have a place, and wait for an idle thread or a new one. */
const waiting = new Set<Conversion>();
let growthTimer: NodeJS.Timeout | undefined;

function end(thread: Thread, reason?: unknown): void {
  if (!threads.delete(thread)) return;
  clearTimeout(thread.idleTimer);
  void thread.worker.terminate();
  thread.work?.settle.reject(reason);
  dispatch();
}

const tooLargeToConvert = (): FailureError =>
  new FailureError(
    "result_too_large",
    "The page or file is too large or too deeply nested to convert: ask for html or body.",
  );

function failureOf(error: Error & { code?: string }): Error {
  if (error.code !== "ERR_WORKER_OUT_OF_MEMORY" && error.name !== "RangeError") return error;
  return tooLargeToConvert();
}

async function checkBuffers(work: Conversion): Promise<void> {
  const thread = threads.values().find((busy) => busy.work === work);
  const statistics = await thread?.worker.getHeapStatistics().catch(ignore);
  if (thread?.work === work && statistics && statistics.external_memory > BUFFER_BYTES)
    end(thread, tooLargeToConvert());
}

const busyThreads = (): number => [...threads].filter(({ work }) => work).length;

function rest(thread: Thread): void {
  thread.work = undefined;
  thread.worker.unref();
  const endUnlessSpare = (): unknown => (busyThreads() < CONVERTER_THREADS ? end(thread) : thread.idleTimer?.refresh());
  thread.idleTimer = setTimeout(endUnlessSpare, IDLE_MS).unref();
}

function start(): Thread {
  const thread: Thread = { worker: new Worker(ENTRY, { resourceLimits: RESOURCE_LIMITS }) };
  thread.worker.on("message", (reply: Reply) => {
    if ("value" in reply) thread.work?.settle.resolve(reply.value);
    else thread.work?.settle.reject(new FailureError(reply.failure.code, reply.failure.message, reply.failure.details));
    rest(thread);
    dispatch();
  });
  thread.worker.on("error", (error: Error) => end(thread, failureOf(error)));
  thread.worker.on("exit", () => end(thread, new Error("The converter stopped")));
  threads.add(thread);
  return thread;
}

function dispatch(): void {
  clearTimeout(growthTimer);
  for (const work of waiting) {
    const growInMs = threads.size === 0 ? 0 : work.queuedAt + GROW_AFTER_MS - performance.now();
    const thread = threads.values().find((idle) => !idle.work) ?? (growInMs <= 0 ? start() : undefined);
    if (!thread) {
      growthTimer = setTimeout(dispatch, growInMs);
      return;
    }
    waiting.delete(work);
    clearTimeout(thread.idleTimer);
    thread.work = work;
    thread.worker.ref();
    const hand = (): void => thread.worker.postMessage(work.message);
    onMainThread(work.message, hand, work.account).catch((error: unknown) => end(thread, error));
    // A thread takes most of a second to start, so the next account's is started before it is asked for.
    if (threads.size === CONVERTER_THREADS && busyThreads() === CONVERTER_THREADS) rest(start());
  }
}

async function convert(message: Conversion["message"], queuedAt: number, signal: AbortSignal): Promise<unknown> {
  const work: Conversion = { message, account: currentAccount(), queuedAt, settle: Promise.withResolvers() };
  const stop = (): void => {
    waiting.delete(work);
    work.settle.reject(signal.reason);
    for (const thread of threads) if (thread.work === work) end(thread);
  };
  signal.addEventListener("abort", stop);
  const bufferCheck = setInterval(checkBuffers, BUFFER_CHECK_MS, work);
  waiting.add(work);
  dispatch();
  try {
    return await work.settle.promise;
  } finally {
    clearInterval(bufferCheck);
    signal.removeEventListener("abort", stop);
  }
}

/**
 * Parses and converts off the main thread. When the signal aborts, the thread that is at work is ended. So it is when
 * another account needs the place, and the conversion then starts again.
 */
export function inThread<Name extends keyof Conversions>(
  name: Name,
  input: Parameters<Conversions[Name]>[0],
  signal: AbortSignal,
): Promise<Awaited<ReturnType<Conversions[Name]>>> {
  const queuedAt = performance.now();
  const converting = places.runStoppable((stopped) => convert({ name, input }, queuedAt, stopped), { signal });
  return converting as Promise<Awaited<ReturnType<Conversions[Name]>>>;
}
