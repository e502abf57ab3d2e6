import { describe, expect, test } from "vitest";
import { mcpBreaks, openApiBreaks } from "./api-breaks.ts";
import { editedV1, type Json, readReleased } from "./releases.ts";

const set = Object.assign;
const without = (list: unknown[], item: unknown) => list.splice(list.indexOf(item), 1);

describe("the OpenAPI guard", () => {
  const whole = readReleased("v1", "openapi.json");
  const released = { ...whole, paths: { "/v1/tasks": whole.paths["/v1/tasks"] } };
  const partsOf = ({ paths, components: { schemas, headers, securitySchemes } }: Json) => ({
    paths,
    schemas,
    headers,
    securitySchemes,
    create: paths["/v1/tasks"].post,
    list: paths["/v1/tasks"].get,
    request: schemas.TaskRequest.properties,
    task: schemas.Task.properties,
    actions: schemas.Action.oneOf,
  });
  type Edit = (parts: ReturnType<typeof partsOf>) => unknown;

  function breaksAfter(edit: Edit) {
    const edited = editedV1("openapi.json", (document) => edit(partsOf(document)));
    return openApiBreaks(released, edited);
  }

  test.each<[string, Edit]>([
    ["is gone", ({ paths }) => delete paths["/v1/tasks"].post],
    ["is no longer named createTask", ({ create }) => set(create, { operationId: "submitTask" })],
    ["can no longer be called with apiKeyHeader (x-api-key) of run scope", ({ create }) => create.security.pop()],
    [
      "can no longer be called with apiKey (bearer) of run scope",
      ({ create }) => set(create.security[0], { apiKey: ["manage"] }),
    ],
    ["parameters.query.waitMs is gone", ({ create }) => create.parameters.shift()],
    ["parameters.query.waitMs is now required", ({ create }) => set(create.parameters[0], { required: true })],
    ["parameters.query.waitMs has a stricter maximum", ({ create }) => create.parameters[0].schema.maximum--],
    [
      "parameters.header.X-New is now required",
      ({ create }) => create.parameters.push({ name: "X-New", in: "header", required: true }),
    ],
    ["no longer answers 202", ({ create }) => delete create.responses[202]],
    ["body can no longer be application/json", ({ create }) => set(create.requestBody, { content: {} })],
    ["body.locale is gone", ({ request }) => delete request.locale],
    ["body.url is now required", ({ schemas }) => set(schemas.TaskRequest, { required: ["url"] })],
    ['body.outputs[] can no longer be "pdf"', ({ request }) => without(request.outputs.items.enum, "pdf")],
    ["body.locale can no longer be string", ({ request }) => set(request.locale, { enum: ["en-US"] })],
    ["body.html has a stricter maxLength", ({ request }) => set(request.html, { maxLength: 1e9 })],
    ["body.query has a stricter minLength", ({ request }) => request.query.minLength++],
    ["body.method has a stricter pattern", ({ request }) => set(request.method, { pattern: "^GET$" })],
    ["body.outputs has a stricter uniqueItems", ({ request }) => set(request.outputs, { uniqueItems: true })],
    ["body.mode has another default", ({ request }) => set(request.mode, { default: "auto" })],
    ["body.body can no longer be array", ({ request }) => request.body.anyOf.pop()],
    ["body.params.* can no longer be boolean", ({ request }) => request.params.additionalProperties.type.pop()],
    [
      "body.geolocation.latitude can no longer be number",
      ({ request }) => set(request.geolocation.properties.latitude, { type: "integer" }),
    ],
    ['body.actions[] can no longer be type "back"', ({ actions }) => actions.splice(1, 1)],
    ["body.actions[].waitUntil is gone", ({ actions }) => delete actions[1].properties.waitUntil],
    [
      "body.extract.*.all is gone",
      ({ schemas }) => delete schemas.ExtractRules.additionalProperties.anyOf[1].properties.all,
    ],
    ["200 body.credits is gone", ({ task }) => delete task.credits],
    ["200 body.credits may now be absent", ({ schemas }) => without(schemas.Task.required, "credits")],
    ["200 body.credits may now be null", ({ task }) => set(task.credits, { type: ["integer", "null"] })],
    ["200 body.credits may now be number", ({ task }) => set(task.credits, { type: "number" })],
    ["200 body.createdAt is no longer a date-time", ({ task }) => delete task.createdAt.format],
    ['200 body.status can no longer be "queued"', ({ task }) => without(task.status.enum, "queued")],
    ["200 body.result.title is gone", ({ schemas }) => delete schemas.TaskResult.properties.title],
    ["402 body.error.details is gone", ({ schemas }) => delete schemas.Error.properties.error.properties.details],
    ["429 headers.Retry-After may now be absent", ({ headers }) => delete headers["Retry-After"].required],
  ])("finds that POST /v1/tasks %s", (what, edit) => {
    expect(breaksAfter(edit)).toContain(`POST /v1/tasks ${what}`);
  });

  test.each<[string, Edit]>([
    ["a route", ({ paths, list }) => set(paths, { "/v1/crawls": { get: list } })],
    ["a status", ({ create }) => set(create.responses, { 418: {} })],
    ["an optional parameter", ({ list }) => list.parameters.push({ name: "tag", in: "query", schema: {} })],
    ["an optional request field", ({ request }) => set(request, { crawl: { type: "boolean" } })],
    ["an output", ({ request }) => request.outputs.items.enum.push("summary")],
    ["an action", ({ actions }) => actions.unshift({ type: "object", properties: { type: { const: "drag" } } })],
    ["a looser bound", ({ request }) => [request.url.maxLength++, delete request.query.minLength]],
    ["any text for an enum", ({ request }) => delete request.os.enum],
    ["another type for a field", ({ request }) => set(request, { url: { anyOf: [{ type: "array" }, request.url] } })],
    ["an input made optional", ({ request }) => request.viewport.required.pop()],
    ["a response field", ({ task, schemas }) => [set(task, { region: {} }), schemas.Task.required.push("region")]],
    ["a value in a response", ({ task }) => task.status.enum.push("paused")],
    ["a response field that is never null", ({ task }) => set(task.url, { type: "string" })],
    ["a route that needs no key", ({ list }) => set(list, { security: [] })],
    [
      "a schema moved behind a name",
      ({ schemas, request }) => [
        set(schemas, { Mode: request.mode }),
        set(request, { mode: { $ref: "#/components/schemas/Mode" } }),
      ],
    ],
  ])("allows %s", (_, edit) => {
    expect(breaksAfter(edit)).toEqual([]);
  });
});

describe("the MCP guard", () => {
  const breaksAfter = (edit: (tools: Json[]) => unknown) =>
    mcpBreaks(readReleased("v1", "mcp-tools.json"), editedV1("mcp-tools.json", edit));

  test("finds a lost tool and a lost argument", () => {
    expect(breaksAfter((tools) => tools.shift())).toEqual(["read_page is gone"]);
    expect(breaksAfter(([read]) => delete read.inputSchema.properties.proxy)).toEqual(["read_page.proxy is gone"]);
  });

  test("allows a new tool and a new argument", () => {
    expect(breaksAfter((tools) => tools.unshift({ name: "crawl", inputSchema: {} }))).toEqual([]);
    expect(breaksAfter(([read]) => set(read.inputSchema.properties, { depth: {} }))).toEqual([]);
  });
});
