import { accountAdminEndpoints } from "./accounts/admin-routes.ts";
import { keyEndpoints } from "./accounts/key-routes.ts";
import { accountEndpoints } from "./accounts/routes.ts";
import { billingEndpoints } from "./billing/routes.ts";
import { usageEndpoint } from "./billing/usage-routes.ts";
import { nodeAdminEndpoints } from "./dispatch/admin-routes.ts";
import { healthEndpoints } from "./dispatch/health-routes.ts";
import { metricsEndpoint } from "./dispatch/metrics-routes.ts";
import { nodeEndpoints } from "./dispatch/node-routes.ts";
import type { Endpoint } from "./http/endpoint.ts";
import { liveViewEndpoints } from "./live-view/routes.ts";
import { mcpEndpoints } from "./mcp/routes.ts";
import { openApiEndpoint } from "./openapi/routes.ts";
import { profileEndpoints } from "./profiles/routes.ts";
import { reportEndpoints } from "./reports/routes.ts";
import { sessionEndpoints } from "./sessions/routes.ts";
import { settingsEndpoints } from "./settings/routes.ts";
import { signInEndpoints } from "./sign-in/routes.ts";
import { artifactEndpoint } from "./storage/artifacts.ts";
import { batchEndpoints } from "./tasks/batch-routes.ts";
import { historyEndpoint } from "./tasks/history-routes.ts";
import { taskEndpoints } from "./tasks/routes.ts";
import { webhookEndpoints } from "./webhooks/routes.ts";

/** Routes are tried in this order, so the busiest come first. */
export const endpoints: readonly Endpoint[] = [
  ...taskEndpoints,
  ...nodeEndpoints,
  ...sessionEndpoints,
  ...liveViewEndpoints,
  artifactEndpoint,
  historyEndpoint,
  ...batchEndpoints,
  ...profileEndpoints,
  ...mcpEndpoints(() => endpoints),
  ...healthEndpoints,
  ...accountEndpoints,
  ...signInEndpoints,
  ...billingEndpoints,
  usageEndpoint,
  ...keyEndpoints,
  ...webhookEndpoints,
  ...accountAdminEndpoints,
  ...nodeAdminEndpoints,
  ...settingsEndpoints,
  metricsEndpoint,
  ...reportEndpoints,
  openApiEndpoint(() => endpoints),
];
