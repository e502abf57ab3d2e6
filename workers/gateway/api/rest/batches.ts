import { pageQuerySchema, pageSchema } from "../../../../protocol/common.ts";
import { batchAcceptedSchema, batchRequestSchema, batchSchema } from "../../../../protocol/tasks.ts";
import { listBatches } from "../../services/tasks/batch-views.ts";
import { cancelBatch, readBatch, submitBatch } from "../../services/tasks/batches.ts";
import { endpoint } from "../http/endpoint.ts";

export const batchEndpoints = [
  endpoint("createBatch", "POST /v1/batches", {
    summary: "Accept up to 1,000 tasks, all or none",
    access: ["run"],
    body: batchRequestSchema,
    example: {
      tasks: [{ url: "https://example.com/" }, { url: "https://example.com/", mode: "http", outputs: ["links"] }],
    },
    idempotent: true,
    response: batchAcceptedSchema,
    statuses: [202],
    handle: (context) => submitBatch(context, context.body.tasks, context.idempotencyKey),
  }),
  endpoint("listBatches", "GET /v1/batches", {
    summary: "List batches with their counts, newest first",
    access: ["read"],
    query: pageQuerySchema,
    response: pageSchema(batchSchema),
    handle: (context) => listBatches(context, context.query),
  }),
  endpoint("getBatch", "GET /v1/batches/:id", {
    summary: "Count a batch's tasks by status",
    access: ["read", "run"],
    response: batchSchema,
    handle: (context) => readBatch(context, context.params.id),
  }),
  endpoint("cancelBatch", "DELETE /v1/batches/:id", {
    summary: "Cancel the tasks of a batch that have not ended",
    access: ["run"],
    response: batchSchema,
    handle: (context) => cancelBatch(context, context.params.id),
  }),
];
