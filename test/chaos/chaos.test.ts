// @module-tag full/chaos
import { expect, test } from "vitest";
import { FAULTS } from "./faults.ts";
import { CALLBACK_FAULTS } from "./relay.ts";
import { runChaos } from "./run.ts";
import { JOB_KINDS } from "./workload.ts";

test.skipIf(process.platform !== "linux")(
  "no task, credit or webhook is lost under any kind of fault",
  { timeout: 600_000 },
  async () => {
    const { problems, jobs, tasks, faults } = await runChaos({ seed: 1, jobs: 160 });
    expect(problems).toEqual([]);
    expect(new Set(jobs.keys())).toEqual(new Set(JOB_KINDS));
    expect(new Set(faults.keys())).toEqual(new Set([...Object.keys(FAULTS), ...CALLBACK_FAULTS, "webhook refused"]));
    expect(tasks.of("succeeded")).toBeGreaterThan(100);
  },
);
