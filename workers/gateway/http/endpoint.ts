import type { z } from "zod";
import type { Scope } from "../../../protocol/accounts.ts";
import type { Customer } from "../accounts/customer.ts";
import type { NodeCaller } from "../dispatch/node-caller.ts";
import type { Env } from "../env.ts";

export interface RequestContext {
  request: Request;
  env: Env;
  execution: ExecutionContext;
  url: URL;
  /** Where customers reach the gateway. */
  origin: string;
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

export interface CallerContext<Caller> extends RequestContext {
  caller: Caller;
}
export type CustomerContext = CallerContext<Customer>;

interface Input<Path, Caller, Query, Body> extends CallerContext<Caller> {
  params: Record<ParamName<Path>, string>;
  query: Query;
  body: Body;
}

interface Definition<Path extends string, Allowed extends Access, Query, Body, Output> {
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: Path;
  summary: string;
  access: Allowed;
  query?: z.ZodType<Query>;
  /** A JSON body. An endpoint that takes other bytes names their media type in `consumes`, and reads them itself. */
  body?: z.ZodType<Body>;
  consumes?: string;
  /** Whether the endpoint obeys an Idempotency-Key header. */
  idempotencyKey?: boolean;
  response?: z.ZodType<Output>;
  /** The media type of an answer that is not JSON. */
  produces?: string;
  /** The statuses of success. The first is used when `handle` returns a plain value. Default 200. */
  statuses?: readonly number[];
  handle(input: Input<Path, CallerOf<Allowed>, Query, Body>): Promise<NoInfer<Output> | Response>;
}

export interface Endpoint extends Omit<Definition<string, Access, unknown, unknown, unknown>, "handle"> {
  handle(input: Input<string, unknown, unknown, unknown>): Promise<unknown>;
}

/** A route with its schemas. The router checks access and input before `handle` runs. */
export function endpoint<
  const Path extends string,
  const Allowed extends Access,
  Query = undefined,
  Body = undefined,
  Output = never,
>(definition: Definition<Path, Allowed, Query, Body, Output>): Endpoint {
  return definition as Endpoint;
}
