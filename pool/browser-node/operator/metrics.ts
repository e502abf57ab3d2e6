import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { EndedTask } from "../jobs/services.ts";

const PREFIX = "foxgate_node_";

/** What `/metrics` shows. */
export class Metrics {
  readonly registry = new Registry();
  readonly #tasks = new Counter({
    ...this.#describe("tasks_total", "Tasks that have ended"),
    labelNames: ["mode", "outcome"],
  });
  readonly #durations = new Histogram({
    ...this.#describe("task_duration_seconds", "Running time of tasks"),
    labelNames: ["mode"],
    buckets: [0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300],
  });
  readonly #egress = new Counter({
    ...this.#describe("egress_bytes_total", "Bytes exchanged with sites and proxies"),
    labelNames: ["direction"],
  });

  taskEnded({ mode, outcome, durationMs, sentBytes, receivedBytes }: EndedTask): void {
    this.#tasks.inc({ mode, outcome });
    this.#durations.observe({ mode }, durationMs / 1000);
    this.#egress.inc({ direction: "sent" }, sentBytes);
    this.#egress.inc({ direction: "received" }, receivedBytes);
  }

  /** Adds a figure that is read at each scrape. One whose name ends in `_total` is a counter. */
  watch(name: string, help: string, read: () => number): void {
    const Kind = name.endsWith("_total") ? Counter : Gauge;
    const metric: Counter | Gauge = new Kind({
      ...this.#describe(name, help),
      collect: (): void => {
        metric.reset();
        metric.inc(read());
      },
    });
  }

  #describe(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name: PREFIX + name, help, registers: [this.registry] };
  }
}
