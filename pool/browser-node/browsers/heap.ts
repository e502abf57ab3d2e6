import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** An idle process allocates too little for V8 to collect, so it would keep the heap of its busiest moment. It blocks. */
export function shrinkHeap(): void {
  setFlagsFromString("--expose-gc");
  runInNewContext("globalThis.gc")?.({ type: "major", execution: "sync", flavor: "last-resort" });
}
