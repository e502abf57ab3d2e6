import { createHash } from "node:crypto";

export type Dice = ReturnType<typeof createDice>;

/** Each name has its own stream, so that timing in one part of a run does not change the draws of another. */
export function createDice(seed: number, name: string) {
  let draws = 0;
  const below = (bound: number) =>
    createHash("sha256").update(`${seed} ${name} ${draws++}`).digest().readUInt32BE() % bound;
  return {
    below,
    /** Deals the cards in a random order, and all of them before any comes again. */
    deck<Card>(cards: Card[]): () => Card {
      const left: Card[] = [];
      return () => {
        if (left.length === 0) left.push(...cards);
        return left.splice(below(left.length), 1)[0];
      };
    },
  };
}
