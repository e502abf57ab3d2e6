import { type Bytes, fromUtf8 } from "../../../protocol/encoding.ts";
import { FailureError } from "../../../protocol/errors.ts";
import { NODE_ROUTES, type Outcome, type Payload, type ProfilePart } from "../../../protocol/jobs.ts";
import type { JobLease } from "../../../protocol/node-messages.ts";
import { type SealingKey, unseal } from "../../../protocol/sealing.ts";
import { currentAccount } from "../support/account.ts";
import { unlessAborted } from "../support/waiting.ts";
import type { SealedBlob } from "./result-builder.ts";

export interface GatewayRequest {
  method: "GET" | "POST" | "PUT";
  path: string;
  attempt: number;
  account: string;
  body?: Bytes | string;
}

export interface GatewayAnswer {
  ok: boolean;
  status: number;
  body: Bytes;
}

export interface Gateway {
  /** Tries until the gateway acknowledges the request or refuses it for good. Only the signal makes it reject. */
  send(request: GatewayRequest, signal: AbortSignal): Promise<GatewayAnswer>;
}

/** All that the gateway must get about a job that has ended. */
export interface JobReport {
  outcome: Outcome;
  blobs: SealedBlob[];
  /** An outcome that names no blob. It is sent instead if the blobs are refused, or not uploaded in time. */
  fallback?: { outcome: Outcome; afterMs: number };
}

export const failedReport = (error: FailureError): JobReport => ({
  outcome: { status: "failed", error: error.toFailure() },
  blobs: [],
});

/** The gateway has refused an outcome or its blobs. It still waits for the job, so it must hear how the job ended. */
function insteadOf(outcome: Outcome, status: number): Outcome | undefined {
  if (outcome.status === "failed" && outcome.diagnostics) return { ...outcome, diagnostics: undefined };
  if (outcome.status === "closed" && outcome.trace) return { ...outcome, trace: undefined };
  if (outcome.status !== "succeeded") return undefined;
  const code = status === 413 ? "result_too_large" : "node_lost";
  return failedReport(new FailureError(code, `The gateway refused the result (${status}).`)).outcome;
}

function profileRefusal(status: number, verb: string): FailureError {
  // The gateway says 400, which is final, where a customer would get 404.
  if (status === 400) return new FailureError("action_failed", "The profile was deleted before it could be used.");
  return new FailureError("node_lost", `The node could not ${verb} the profile (${status}).`);
}

/** Moves one job's data to and from the gateway. Each call keeps trying until it has a final answer or the signal aborts. */
export class Transfer {
  readonly #client: Gateway;
  readonly #lease: JobLease;
  readonly #signal: AbortSignal;
  readonly #account = currentAccount();

  constructor(client: Gateway, lease: JobLease, signal: AbortSignal) {
    this.#client = client;
    this.#lease = lease;
    this.#signal = signal;
  }

  /** The JSON that a payload holds. The gateway has validated it. */
  async open<Value>(key: SealingKey, payload: Payload): Promise<Value> {
    const sealed = "inline" in payload ? Buffer.from(payload.inline, "base64") : await this.#download(payload.blob);
    return JSON.parse(fromUtf8(await unseal(key, sealed)));
  }

  /** Gives the first refusal, if there was one. */
  async upload(blobs: SealedBlob[], signal = this.#signal): Promise<GatewayAnswer | undefined> {
    const answers = await Promise.all(
      blobs.map(({ name, artifact, sealed }) =>
        this.#send("PUT", NODE_ROUTES.blob(this.#lease.jobId, name, artifact), sealed, signal),
      ),
    );
    return answers.find(({ ok }) => !ok);
  }

  /** Uploads a report's blobs, and gives the outcome that then stands. */
  async store({ outcome, blobs, fallback }: JobReport): Promise<Outcome> {
    if (!fallback) {
      const refusal = await this.upload(blobs);
      return (refusal && insteadOf(outcome, refusal.status)) ?? outcome;
    }
    const signal = AbortSignal.any([this.#signal, AbortSignal.timeout(fallback.afterMs)]);
    const isUploaded = await unlessAborted(this.upload(blobs, signal), signal).then(
      (refusal) => !refusal,
      () => false,
    );
    this.#signal.throwIfAborted();
    return isUploaded ? outcome : fallback.outcome;
  }

  async callBack(outcome: Outcome): Promise<GatewayAnswer> {
    const answer = await this.#send("POST", NODE_ROUTES.outcome(this.#lease.jobId), JSON.stringify(outcome));
    const other = answer.ok || answer.status === 409 ? undefined : insteadOf(outcome, answer.status);
    return other ? this.callBack(other) : answer;
  }

  /** A sealed part of the job's profile, or null if it has none. */
  async readProfile(part: ProfilePart): Promise<Bytes | null> {
    const { ok, status, body } = await this.#send("GET", NODE_ROUTES.profile(this.#lease.jobId, part));
    if (ok) return status === 204 ? null : body;
    throw profileRefusal(status, "read");
  }

  /** For a fingerprint, gives the one that stayed. */
  async writeProfile(part: ProfilePart, sealed: Bytes): Promise<Bytes> {
    const { ok, status, body } = await this.#send("PUT", NODE_ROUTES.profile(this.#lease.jobId, part), sealed);
    if (ok) return body;
    throw profileRefusal(status, "save");
  }

  async #download(name: string): Promise<Bytes> {
    const { ok, status, body } = await this.#send("GET", NODE_ROUTES.input(this.#lease.jobId, name));
    if (!ok) throw new FailureError("node_lost", `The node could not fetch its input (${status}).`);
    return body;
  }

  #send(
    method: "GET" | "POST" | "PUT",
    path: string,
    body?: Bytes | string,
    signal = this.#signal,
  ): Promise<GatewayAnswer> {
    return this.#client.send({ method, path, attempt: this.#lease.attempt, account: this.#account, body }, signal);
  }
}
