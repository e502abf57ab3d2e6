import type { Incident } from "./payloads.ts";

const STALL_MS = 5000;
const BEAT_MS = 250;

/** Notices a stall by how late a timer fires, which costs no thread. Gives the function that stops it. */
export function watchStalls(report: (incident: Incident) => void): () => void {
  let lastBeat = performance.now();
  let lastCpu = process.cpuUsage();
  const timer = setInterval(() => {
    const stallMs = Math.round(performance.now() - lastBeat);
    if (stallMs > STALL_MS) {
      const { user, system } = process.cpuUsage(lastCpu);
      const cpuMs = Math.round((user + system) / 1000);
      report({ kind: "stall", message: "The event loop stalled for more than 5 s", counters: { stallMs, cpuMs } });
    }
    lastBeat = performance.now();
    lastCpu = process.cpuUsage();
  }, BEAT_MS).unref();
  return () => clearInterval(timer);
}
