/** The same numbers from 0 to 1 on every run, so that a fit can be repeated. */
export function seededRandom(seed: number): () => number {
  let state = seed * 7919 + 1;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}
