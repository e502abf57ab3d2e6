import { unlessAborted } from "../../support/waiting.ts";

// Keeps a batch of huge bodies from filling a node's memory.

const MIB = 1024 * 1024;
/** Every body may read this much. */
const FREE_BYTES = 2 * MIB;
/** This many of the oldest large bodies are never paused, so that the queue moves. */
const UNTHROTTLED = 6;
/** The others share this much, so that a few slow servers at the front do not hold them up. */
const SHARED_BYTES = 32 * MIB;

/** In order of arrival. */
const queue = new Set<BodyAllowance>();

export class BodyAllowance {
  #extraBytes = 0;
  #resume: (() => void) | undefined;

  /** Resolves once a body that has reached this size may read more. */
  async grownTo(size: number, signal: AbortSignal): Promise<void> {
    if (size <= FREE_BYTES) return;
    this.#extraBytes = size - FREE_BYTES;
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#resume = resolve;
    queue.add(this);
    BodyAllowance.#admit();
    await unlessAborted(promise, signal);
  }

  release(): void {
    if (queue.delete(this)) BodyAllowance.#admit();
  }

  static #admit(): void {
    const bodies = [...queue];
    const sharedBytes = bodies.slice(UNTHROTTLED).reduce((sum, body) => sum + body.#extraBytes, 0);
    for (const body of sharedBytes < SHARED_BYTES ? bodies : bodies.slice(0, UNTHROTTLED)) body.#resume?.();
  }
}
