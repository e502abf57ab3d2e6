const REQUEST_MS = 30_000;
const BATCH_EVENTS = 100;
/** Keeps a batch small enough to travel inside one message. */
const BATCH_CHARACTERS = 12_000;
const TEXT_CHARACTERS = 2000;

/** An answer that trying again will not change. */
export class Refusal extends Error {
  constructor({ code, message, details }) {
    super(message);
    this.code = code;
    this.details = details;
  }
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const backoff = (failures) => pause(Math.min(3000, 250 * 2 ** failures));

export async function ask(path, body) {
  const response = await fetch(`${location.pathname.replace(/\/$/, "")}/${path}`, {
    signal: AbortSignal.timeout(REQUEST_MS),
    ...(body && { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) }),
  });
  const answer = await response.json();
  if (response.ok) return answer;
  throw response.status >= 500 || response.status === 429 ? new Error(answer.error.message) : new Refusal(answer.error);
}

/** One event with the effect of two, if there is one. */
function merged(last, next) {
  if (last?.type !== next.type) return null;
  if (next.type === "move") return next;
  if (next.type !== "wheel") return null;
  const sum = (axis) => Math.max(-100_000, Math.min(100_000, last[axis] + next[axis]));
  return { ...next, deltaX: sum("deltaX"), deltaY: sum("deltaY") };
}

/** Sends events in order. A batch is sent until it is answered, and the node applies it once. */
export class Outbox {
  #viewer = crypto.getRandomValues(new Uint32Array(4)).join("-");
  #batch = 0;
  #waiting = [];
  #isSending = false;
  #onProblem;

  constructor(onProblem) {
    this.#onProblem = onProblem;
  }

  add(event) {
    const both = merged(this.#waiting.at(-1), event);
    if (both) this.#waiting.pop();
    this.#waiting.push(both ?? event);
    if (!this.#isSending) this.#drain();
  }

  addText(type, text) {
    const characters = [...text.replace(/\r\n?/g, "\n")];
    for (let at = 0; at < characters.length; at += TEXT_CHARACTERS) {
      this.add({ type, text: characters.slice(at, at + TEXT_CHARACTERS).join("") });
    }
  }

  async #drain() {
    this.#isSending = true;
    while (this.#waiting.length > 0) {
      const events = [];
      for (let size = 0; this.#waiting.length > 0 && events.length < BATCH_EVENTS && size < BATCH_CHARACTERS; ) {
        events.push(this.#waiting.shift());
        size += JSON.stringify(events.at(-1)).length;
      }
      const problem = await this.#deliver({ viewer: this.#viewer, batch: ++this.#batch, events });
      if (problem) this.#onProblem(problem);
    }
    this.#isSending = false;
  }

  async #deliver(input) {
    for (let failures = 0; ; failures++) {
      try {
        return (await ask("input", input)).problem;
      } catch (error) {
        if (error instanceof Refusal) return error.message;
        await backoff(failures);
      }
    }
  }
}
