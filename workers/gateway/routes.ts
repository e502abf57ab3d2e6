import { accountAdminEndpoints } from "./accounts/admin-routes.ts";
import { accountEndpoints } from "./accounts/routes.ts";
import { billingEndpoints } from "./billing/routes.ts";
import { nodeAdminEndpoints } from "./dispatch/admin-routes.ts";
import { healthEndpoints } from "./dispatch/health-routes.ts";
import { nodeEndpoints } from "./dispatch/node-routes.ts";
import type { Endpoint } from "./http/endpoint.ts";
import { artifactEndpoint } from "./storage/artifacts.ts";
import { taskEndpoints } from "./tasks/routes.ts";

/** Routes are tried in this order, so the busiest come first. */
export const endpoints: readonly Endpoint[] = [
  ...taskEndpoints,
  ...nodeEndpoints,
  artifactEndpoint,
  ...healthEndpoints,
  ...accountEndpoints,
  ...billingEndpoints,
  ...accountAdminEndpoints,
  ...nodeAdminEndpoints,
];
