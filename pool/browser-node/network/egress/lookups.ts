import { FairShare } from "../../support/fair-share.ts";

const LIBUV_DEFAULT_THREADS = 4;

/**
 * The system's resolver blocks one of libuv's threads until it answers, and cannot be stopped. libuv lets it have half
 * of them, and one of those is left for the gateway's name. `foxgate` starts a node with 32 threads.
 */
export function lookupPlaces(threads = Number(process.env.UV_THREADPOOL_SIZE) || LIBUV_DEFAULT_THREADS): FairShare {
  const places = Math.ceil(threads / 2) - 1;
  const size = Math.max(2, Math.round(places * 0.4));
  return new FairShare({ size, reserve: Math.max(1, places - size) });
}
