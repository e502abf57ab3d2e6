import type { z } from "zod";
import type { Scope } from "../../../../protocol/accounts.ts";
import type { ServiceContext } from "../../platform/env.ts";
import type { Customer } from "../../services/accounts/customer.ts";
import type { NodeCaller } from "../../services/nodes/callbacks.ts";

export interface RequestContext extends ServiceContext {
  request: Request;
  url: URL;
  /** Added to the answer, whether it is a success or an error. */
  responseHeaders: Headers;
}

/**
 * Who may call: a key with one of the listed scopes, the operator, a node, anyone within the per-address limit
 * (`anonymous`), or anyone at all (`open`: health checks, and routes that check a signed link).
 */
export type Access = readonly Scope[] | "admin" | "node" | "anonymous" | "open";
type CallerOf<Allowed> = Allowed extends readonly Scope[] ? Customer : Allowed extends "node" ? NodeCaller : null;

type ParamName<Path> = Path extends `${string}:${infer Name}/${infer Rest}`
  ? Name | ParamName<Rest>
  : Path extends `${string}:${infer Name}`
    ? Name
    : never;

interface Input<Path, Caller, Query, Body> extends RequestContext {
  caller: Caller;
  params: Record<ParamName<Path>, string>;
  query: Query;
  body: Body;
  /** The Idempotency-Key header. */
  idempotencyKey: string | null;
}

type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";

interface Definition<Path extends string, Allowed extends Access, Query, Body, Output> {
  summary: string;
  access: Allowed;
  /** For an operator's route that takes an enrolment token too: whether the request carries one. It refuses a bad one. */
  admitsEnrolment?(context: RequestContext): Promise<boolean>;
  query?: z.ZodType<Query>;
  /** A JSON body. An endpoint that takes other bytes names their media type in `consumes`, and reads them itself. */
  body?: z.ZodType<Body>;
  consumes?: string;
  /** Describes a JSON body that the endpoint passes on unread. */
  forwards?: z.ZodType;
  /** A request body for the reference. */
  example?: object;
  /** Whether the endpoint obeys an Idempotency-Key header. */
  idempotent?: boolean;
  response?: z.ZodType<Output>;
  /** The media type of an answer that is not JSON. */
  produces?: string;
  /** The statuses of success. The first is used when `handle` returns a plain value. Default 200. */
  statuses?: readonly number[];
  /** The one among `statuses` that has no body. */
  emptyStatus?: number;
  /** The statuses of errors, beyond those that follow from the method, access and input. */
  errors?: readonly number[];
  handle(input: Input<Path, CallerOf<Allowed>, Query, Body>): Promise<NoInfer<Output> | Response>;
}

export interface Endpoint extends Omit<Definition<string, Access, unknown, unknown, unknown>, "handle"> {
  operationId: string;
  method: Method;
  path: string;
  handle(input: Input<string, unknown, unknown, unknown>): Promise<unknown>;
}

/** A section of the API reference. */
export interface EndpointGroup {
  name: string;
  description: string;
  endpoints: readonly Endpoint[];
}

/** The errors of an endpoint that waits for a node: its browser failed, or it did not answer in time. */
export const NODE_ERRORS = [502, 504];

/**
 * A route with its schemas and its OpenAPI description. The router checks access and input before `handle` runs.
 * Generated clients use `operationId` as a method name, so a released one never changes.
 */
export function endpoint<
  const Path extends string,
  const Allowed extends Access,
  Query = undefined,
  Body = undefined,
  Output = never,
>(
  operationId: string,
  route: `${Method} ${Path}`,
  definition: Definition<Path, Allowed, Query, Body, Output>,
): Endpoint {
  const [method, path] = route.split(" ");
  return { ...definition, operationId, method, path } as Endpoint;
}
