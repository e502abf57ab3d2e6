import type { EngineName } from "../../../../protocol/browser-options.ts";
import type { Call, Reply } from "../../../../protocol/node-messages.ts";
import type { Refusal } from "../../platform/errors.ts";
import { objectClient } from "../../platform/objects.ts";
import type { Needs } from "../pools/pools.ts";

/** How long a node has to open a session, and to close one and save its profile. */
export const SESSION_STEP_MS = 90_000;

/** The pool stores this as JSON, so a change of shape needs a step in its migrations. */
export interface SessionOrder {
  id: string;
  accountId: string;
  needs: Needs<"session">;
  /** The `budgets` of the key that pays. */
  budgets: string;
  minutePrice: number;
  maxDurationMs: number;
  profileId: string | null;
}

export type SessionPlace = Refusal | { engine: EngineName };

export interface SessionPoolMethods {
  reserveSession(order: SessionOrder, maxSessions: number, settingsVersion: number): Promise<SessionPlace>;
  /** Gives undefined when the session closed, or the time ran out, before the reply. */
  callSession(call: Call, timeoutMs: number): Promise<Reply | undefined>;
  /** Raises the price from the current minute on, if it is lower. Gives the credits that were lacking, if any. */
  raiseSessionPrice(id: string, minutePrice: number, host: string | null): Promise<number>;
  closeSession(id: string): Promise<void>;
}

export const callSessionPool = objectClient<SessionPoolMethods>("POOLS");
