import { deletedSchema, pageQuerySchema, pageSchema } from "../../../../protocol/common.ts";
import * as protocol from "../../../../protocol/webhooks.ts";
import * as webhooks from "../../services/webhooks/webhooks.ts";
import { endpoint } from "../http/endpoint.ts";

export const webhookEndpoints = [
  endpoint("createWebhook", "POST /v1/webhooks", {
    summary: "Register an endpoint for events, and its origin for callbackUrl",
    access: ["manage"],
    body: protocol.webhookRequestSchema,
    example: { url: "https://hooks.example/foxgate", events: ["task.succeeded", "task.failed"] },
    response: protocol.createdWebhookSchema,
    statuses: [201],
    handle: (context) => webhooks.createWebhook(context, context.body),
  }),
  endpoint("listWebhooks", "GET /v1/webhooks", {
    summary: "List webhooks, newest first",
    access: ["read", "manage"],
    query: pageQuerySchema,
    response: pageSchema(protocol.webhookSchema),
    handle: (context) => webhooks.listWebhooks(context, context.query),
  }),
  endpoint("deleteWebhook", "DELETE /v1/webhooks/:id", {
    summary: "Delete a webhook. Its pending deliveries are not sent",
    access: ["manage"],
    response: deletedSchema,
    handle: (context) => webhooks.deleteWebhook(context, context.params.id),
  }),
  endpoint("rotateWebhook", "POST /v1/webhooks/:id/rotate", {
    summary: "Replace a webhook's secret. For a day, deliveries are signed with the old one too",
    access: ["manage"],
    response: protocol.rotatedWebhookSchema,
    handle: (context) => webhooks.rotateWebhook(context, context.params.id),
  }),
  endpoint("listWebhookDeliveries", "GET /v1/webhooks/:id/deliveries", {
    summary: "List a webhook's deliveries, newest first",
    access: ["read", "manage"],
    query: pageQuerySchema,
    response: pageSchema(protocol.deliverySchema),
    handle: (context) => webhooks.listDeliveries(context, context.params.id, context.query),
  }),
  endpoint("redeliverWebhookDelivery", "POST /v1/webhooks/:id/deliveries/:deliveryId/redeliver", {
    summary: "Send a delivery again now, with the same webhook-id. This also enables a disabled webhook",
    access: ["manage"],
    response: protocol.deliverySchema,
    statuses: [202],
    handle: (context) => webhooks.redeliver(context, context.params.id, context.params.deliveryId),
  }),
];
