import { type Endpoint, endpoint } from "../http/endpoint.ts";
import { lazy } from "../http/lazy.ts";
import { JSON_HEADERS } from "../http/responses.ts";
import { describeApi } from "./document.ts";

export function openApiEndpoint(endpoints: () => readonly Endpoint[]): Endpoint {
  const withoutEnd = lazy(() => JSON.stringify(describeApi(endpoints())).slice(0, -1));
  return endpoint({
    method: "GET",
    path: "/openapi.json",
    summary: "Get this API's OpenAPI 3.1 document",
    access: "open",
    produces: "application/json",
    handle: async ({ origin }) =>
      new Response(`${withoutEnd()},"servers":${JSON.stringify([{ url: origin }])}}`, { headers: JSON_HEADERS }),
  });
}
