import { FailureError } from "../../../../protocol/errors.ts";

export const MIB = 2 ** 20;

/** What one task or session may take of its node. */
export const DEFAULT_JOB_LIMITS = {
  memoryBytes: 1536 * MIB,
  diskBytes: 512 * MIB,
  tabs: 10,
  /** Of console messages, and again of uncaught errors. What comes after is dropped, and the job goes on. */
  consoleBytes: 8 * MIB,
};

export type JobLimits = Readonly<typeof DEFAULT_JOB_LIMITS>;
export type Resource = "memory" | "disk" | "tabs";

const limitOf = (resource: Resource, limits: JobLimits): number =>
  ({ memory: limits.memoryBytes, disk: limits.diskBytes, tabs: limits.tabs })[resource];

const failure = (resource: Resource, limits: JobLimits, message: string): FailureError =>
  new FailureError("resource_limit", message, { resource, limit: limitOf(resource, limits) });

export function overLimit(resource: Resource, limits: JobLimits): FailureError {
  const excess = {
    memory: `The pages held more than ${limits.memoryBytes / MIB} MiB of memory`,
    disk: `Downloads, site storage and the trace took more than ${limits.diskBytes / MIB} MiB`,
    tabs: `The pages opened more than ${limits.tabs} tabs`,
  };
  return failure(resource, limits, `${excess[resource]}, which is the limit for one job.`);
}

export const outOfMemory = (limits: JobLimits): FailureError =>
  failure("memory", limits, "A page ran out of memory: it took more than the browser gives one page.");

export const consoleFlood = (limits: JobLimits): FailureError =>
  failure(
    "memory",
    limits,
    `A page went on flooding its console after ${limits.consoleBytes / MIB} MiB, the limit for one job.`,
  );

export const nodeRanShort = (resource: Resource, limits: JobLimits): FailureError =>
  failure(resource, limits, `The node ran short of ${resource}, and this job held the most.`);
