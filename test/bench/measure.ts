import { setTimeout as sleep } from "node:timers/promises";

export interface Options {
  /** Small sizes, to see that the benchmark runs. Its figures mean nothing. */
  quick: boolean;
  /** The folder in which Browserless is installed. */
  browserless?: string;
  /** How many tasks `memory` runs. */
  tasks: string;
  /** The only one that `neighbours` runs. */
  case?: string;
}

export async function timeMs(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** One sample from each subject per round, so that a slow minute hits them all. Gives each subject's samples. */
export async function inTurns<Subject>(
  subjects: Subject[],
  { rounds, warmUp = 0, pauseMs = 0 }: { rounds: number; warmUp?: number; pauseMs?: number },
  sample: (subject: Subject, round: number) => Promise<number>,
): Promise<number[][]> {
  const samples = subjects.map((): number[] => []);
  for (let round = 0; round < warmUp + rounds; round++) {
    for (const [at, subject] of subjects.entries()) {
      if (pauseMs > 0) await sleep(pauseMs);
      const value = await sample(subject, round);
      if (round >= warmUp) samples[at].push(value);
    }
  }
  return samples;
}

export async function repeat(count: number, atOnce: number, work: (index: number) => Promise<unknown>): Promise<void> {
  let next = 0;
  const caller = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: atOnce }, caller));
}

/**
 * The clock runs only while every caller is busy, and after the first answers. Contexts that were made before it starts,
 * or closed after it stops, therefore flatter nobody.
 */
export async function steadyRate(count: number, atOnce: number, work: (index: number) => Promise<unknown>) {
  const ends: number[] = [];
  await repeat(count + 2 * atOnce, atOnce, async (index) => {
    await work(index);
    ends.push(performance.now());
  });
  return (count * 1000) / (ends[atOnce + count - 1] - ends[atOnce - 1]);
}

/** For `await using`. */
export const stopping = <Part extends { stop(): unknown }>(part: Part) =>
  Object.assign(part, { [Symbol.asyncDispose]: async () => void (await part.stop()) });

export function check(holds: unknown, what: string): asserts holds {
  if (!holds) throw new Error(`Wrong answer: ${what}`);
}
