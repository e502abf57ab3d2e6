import { randomUUID } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { AdminRotation } from "./admin-token.ts";
import { isClaimed, writeAtomically } from "./data-folder.ts";
import type { MasterRotation } from "./master-rotation.ts";

// A running stack is the only writer of its secrets, so the command asks it to rotate them. They talk through two
// files: whoever can write to the data folder may ask, and no token or port is needed.

const POLL_MS = 250;
/** A stack that is still starting answers once its nodes have joined. */
const PICK_UP_MS = 180_000;

export type SecretName = "admin" | "master";
export type Rotation = AdminRotation | MasterRotation;

interface Request {
  id: string;
  secret: SecretName;
}

/** With neither a result nor an error, the stack is at work. */
interface Answer {
  id: string;
  result?: Rotation;
  error?: string;
}

export const rotationFolder = (dataDir: string): string => join(dataDir, "rotation");
const requestPath = (dataDir: string): string => join(rotationFolder(dataDir), "request.json");
const answerPath = (dataDir: string): string => join(rotationFolder(dataDir), "answer.json");

function read<Message>(path: string): Message | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8"));
  } catch {
    return undefined;
  }
}

function answerTo({ id }: Request, dataDir: string): Answer | undefined {
  const answer = read<Answer>(answerPath(dataDir));
  return answer?.id === id ? answer : undefined;
}

function openRequest(dataDir: string): Request | undefined {
  const request = read<Request>(requestPath(dataDir));
  const answer = request && answerTo(request, dataDir);
  return answer?.result || answer?.error ? undefined : request;
}

export const withdrawRequest = (dataDir: string): void => rmSync(requestPath(dataDir), { force: true });

/** Has the stack that runs on the folder rotate a secret. It joins a request that a killed command left open. */
export async function requestRotation(dataDir: string, secret: SecretName): Promise<Rotation> {
  const open = openRequest(dataDir);
  const request = open?.secret === secret ? open : { id: randomUUID(), secret };
  writeAtomically(requestPath(dataDir), { version: 1, ...request });
  const deadline = Date.now() + PICK_UP_MS;
  try {
    for (; ; await sleep(POLL_MS)) {
      const isRunning = isClaimed(dataDir);
      const answer = answerTo(request, dataDir);
      if (answer?.result) return answer.result;
      if (answer?.error) throw new Error(answer.error);
      if (!isRunning) throw new Error("Foxgate stopped before the rotation was finished.");
      if (!answer && Date.now() > deadline) {
        throw new Error(`What is running on ${dataDir} does not answer. If it is an earlier release, restart it.`);
      }
    }
  } finally {
    withdrawRequest(dataDir);
  }
}

export const hasOpenRequest = (dataDir: string, secret: SecretName): boolean => openRequest(dataDir)?.secret === secret;

export interface ServingOptions {
  dataDir: string;
  gateway: { isRotating: boolean; rotate(secret: SecretName): Promise<Rotation> };
  notify(message: string): void;
  signal: AbortSignal;
}

/** The stack's side: finishes a rotation that was cut short, and then carries out requests, one at a time. */
export async function serveRotations({ dataDir, gateway, notify, signal }: ServingOptions): Promise<void> {
  async function rotate(secret: SecretName): Promise<Omit<Answer, "id">> {
    const name = secret === "admin" ? "admin token" : "master key";
    try {
      const result = await gateway.rotate(secret);
      notify(`The ${name} was rotated.`);
      return { result };
    } catch (error) {
      const { message } = error as Error;
      notify(`The rotation of the ${name} is unfinished: ${message} Run \`foxgate secrets rotate ${secret}\`.`);
      return { error: message };
    }
  }

  // A command that comes meanwhile is the one being run again, and gets this result.
  let resumed = gateway.isRotating ? await rotate("master") : undefined;
  let handled: string | undefined;
  for (; !signal.aborted; await sleep(POLL_MS)) {
    const { id, secret } = openRequest(dataDir) ?? {};
    if (id !== handled && (secret === "admin" || secret === "master")) {
      handled = id;
      try {
        writeAtomically(answerPath(dataDir), { version: 1, id });
        const answer = secret === "master" && resumed?.result ? resumed : await rotate(secret);
        writeAtomically(answerPath(dataDir), { version: 1, id, ...answer });
      } catch (error) {
        notify(`Cannot answer \`foxgate secrets rotate\`: ${(error as Error).message}`);
      }
    }
    resumed = undefined;
  }
}
