import { lazy } from "../../platform/lazy.ts";
import { type Endpoint, type EndpointGroup, endpoint } from "../http/endpoint.ts";
import { JSON_HEADERS } from "../http/responses.ts";
import { describeApi } from "./document.ts";

export function openApiEndpoint(groups: () => readonly EndpointGroup[]): Endpoint {
  const withoutEnd = lazy(() => JSON.stringify(describeApi(groups())).slice(0, -1));
  return endpoint("getOpenApi", "GET /openapi.json", {
    summary: "Get this API's OpenAPI 3.1 document",
    access: "open",
    produces: "application/json",
    handle: async ({ origin }) =>
      new Response(`${withoutEnd()},"servers":${JSON.stringify([{ url: origin }])}}`, { headers: JSON_HEADERS }),
  });
}
