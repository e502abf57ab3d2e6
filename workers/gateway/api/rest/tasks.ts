import { pageSchema } from "../../../../protocol/common.ts";
import * as protocol from "../../../../protocol/tasks.ts";
import { listTasks } from "../../services/tasks/history.ts";
import { rerunTask, showRequest } from "../../services/tasks/requests.ts";
import { deleteTask, readTask, submitTask, type TaskAnswer } from "../../services/tasks/tasks.ts";
import { endpoint } from "../http/endpoint.ts";
import { json, rawJson } from "../http/responses.ts";
import { exportCsv } from "./csv.ts";

function taskResponse({ task, result, diagnostics }: TaskAnswer, liveStatus = 200): Response {
  if (diagnostics)
    return rawJson(diagnostics, `${JSON.stringify({ ...task, result }).slice(0, -1)},"diagnostics":`, "}");
  if (result === null) return json({ ...task, result }, protocol.hasEnded(task.status) ? 200 : liveStatus);
  return rawJson(result, `${JSON.stringify(task).slice(0, -1)},"result":`, "}");
}

export const taskEndpoints = [
  endpoint("createTask", "POST /v1/tasks", {
    summary: "Run a task: 200 if it ends within waitMs, else 202",
    access: ["run"],
    query: protocol.waitQuerySchema,
    body: protocol.taskRequestSchema,
    example: { url: "https://example.com/", outputs: ["markdown"] },
    idempotent: true,
    response: protocol.taskSchema,
    statuses: [200, 202],
    handle: async ({ body, query: { waitMs }, idempotencyKey, ...context }) =>
      taskResponse(await submitTask(context, body, { waitMs, idempotencyKey }), 202),
  }),
  endpoint("listTasks", "GET /v1/tasks", {
    summary: "List tasks without their results, newest first, or export them as CSV",
    access: ["read"],
    query: protocol.historyQuerySchema,
    response: pageSchema(protocol.taskSummarySchema),
    produces: "text/csv",
    handle: ({ env, caller, query }) => (query.format === "csv" ? exportCsv : listTasks)(env, caller.account.id, query),
  }),
  endpoint("getTask", "GET /v1/tasks/:id", {
    summary: "Read a task and its result, waiting up to waitMs for it to end",
    access: ["read", "run"],
    query: protocol.taskQuerySchema,
    response: protocol.taskSchema,
    errors: [410],
    handle: async ({ params, query: { waitMs, result }, ...context }) =>
      taskResponse(await readTask(context, params.id, { waitMs, result: result === "true" })),
  }),
  endpoint("getTaskRequest", "GET /v1/tasks/:id/request", {
    summary: "Read a task's request, with its secrets hidden",
    access: ["read", "run"],
    response: protocol.shownRequestSchema,
    errors: [410],
    handle: (context) => showRequest(context, context.params.id),
  }),
  endpoint("rerunTask", "POST /v1/tasks/:id/rerun", {
    summary: "Run a task's request again, as a new task: 200 if it ends within waitMs, else 202",
    access: ["run"],
    query: protocol.waitQuerySchema,
    idempotent: true,
    response: protocol.taskSchema,
    statuses: [200, 202],
    errors: [410],
    handle: async ({ params, query: { waitMs }, idempotencyKey, ...context }) =>
      taskResponse(await rerunTask(context, params.id, { waitMs, idempotencyKey }), 202),
  }),
  endpoint("deleteTask", "DELETE /v1/tasks/:id", {
    summary:
      "Cancel a live task, or erase an ended one's result, diagnostics and request. With purge, its URL and metadata too",
    access: ["run"],
    query: protocol.cancelQuerySchema,
    response: protocol.taskSchema,
    async handle({ params, query, ...context }) {
      const options = { erase: query.erase === "true", purge: query.purge === "true" };
      return taskResponse({ task: await deleteTask(context, params.id, options), result: null });
    },
  }),
];
