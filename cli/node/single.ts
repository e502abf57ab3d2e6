import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { type Shutdown, unlessShutDown } from "../support/shutdown.ts";
import { nodeEnvironment, nodeNameOf, prepareRegistration } from "./identity.ts";

const STOP_DEADLINE_MS = 15_000;

/** Runs one node in this process, until it has stopped. */
export async function runSingle(env: NodeJS.ProcessEnv, register: boolean, shutdown: Shutdown): Promise<void> {
  let interrupted = false;
  const overdue = shutdown.stop.then(async () => {
    interrupted = true;
    await sleep(STOP_DEADLINE_MS);
    throw new Error(`The node did not stop within ${STOP_DEADLINE_MS / 1000} s.`);
  });
  // Threads and helper programs must not inherit them.
  delete process.env.FOXGATE_ADMIN_TOKEN;
  delete process.env.FOXGATE_ENROL_TOKEN;
  const registration = register ? await unlessShutDown(prepareRegistration(env, nodeNameOf(env))(), shutdown) : null;
  // Loading Playwright would grow V8's young generation by tens of megabytes, which a node then never gives back.
  setFlagsFromString("--semi-space-growth-factor=1");
  // Fully optimizing the few very large functions takes megabytes that malloc keeps afterwards.
  setFlagsFromString("--max-optimized-bytecode-size=5000");
  const { startNode } = await import("../../pool/browser-node/node.ts");
  const own = nodeEnvironment(env, registration?.token ?? env.FOXGATE_NODE_TOKEN);
  const node = await Promise.race([startNode(own), overdue]);
  const drained = shutdown.drain.then(() => node.drain()).then(() => node.done);
  await Promise.race([node.done, drained, shutdown.stop.then(() => node.stop()), overdue]);
  if (!interrupted) await Promise.race([registration?.revoke(), shutdown.stop]);
}
