import { FairShare, type Request } from "../../support/fair-share.ts";

// Keeps a batch of huge bodies from filling a node's memory.

const MIB = 1024 * 1024;

/** A body needs a place to grow past each size. There are two, so that the largest do not hold up the middling ones. */
const STEPS = [
  { bytes: 2 * MIB, places: new FairShare({ size: 16, reserve: 32 }) },
  { bytes: 6 * MIB, places: new FairShare({ size: 7, reserve: 20 }) },
];

/** The places of one reader, whose bodies come one after another. */
export class BodyAllowance {
  readonly #releases: (() => void)[] = [];
  #isReleased = false;

  /** Resolves once a body that has reached this size may read more. */
  async grownTo(size: number, request: Request): Promise<void> {
    for (const { bytes, places } of STEPS.slice(this.#releases.length)) {
      if (size <= bytes) return;
      this.#releases.push(await places.take(request));
      if (this.#isReleased) this.release();
    }
  }

  release(): void {
    this.#isReleased = true;
    for (const release of this.#releases) release();
  }
}
