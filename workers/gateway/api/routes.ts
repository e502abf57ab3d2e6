import type { Endpoint, EndpointGroup } from "./http/endpoint.ts";
import { liveViewEndpoints } from "./live-view/routes.ts";
import { masterKeyEndpoints } from "./master-key/routes.ts";
import { mcpEndpoints } from "./mcp/routes.ts";
import { nodeEndpoints } from "./nodes/routes.ts";
import { openApiEndpoint } from "./openapi/routes.ts";
import { reportAdminEndpoints, reportEndpoints } from "./reports/routes.ts";
import { accountEndpoints, keyEndpoints } from "./rest/account.ts";
import { adminEndpoints } from "./rest/admin.ts";
import { adminNodeEndpoints } from "./rest/admin-nodes.ts";
import { adminSettingsEndpoints } from "./rest/admin-settings.ts";
import { artifactEndpoint } from "./rest/artifacts.ts";
import { batchEndpoints } from "./rest/batches.ts";
import { echoEndpoints } from "./rest/echo.ts";
import { healthEndpoints } from "./rest/health.ts";
import { metricsEndpoint } from "./rest/metrics.ts";
import { profileEndpoints } from "./rest/profiles.ts";
import { sessionEndpoints } from "./rest/sessions.ts";
import { taskEndpoints } from "./rest/tasks.ts";
import { webhookEndpoints } from "./rest/webhooks.ts";
import { signInEndpoints, signInLinkEndpoint } from "./sign-in/routes.ts";

/** The API reference shows the groups in this order, and the router tries them in it. */
const groups: readonly EndpointGroup[] = [
  {
    name: "Tasks",
    description: "Open one page and return what was asked for",
    endpoints: [...taskEndpoints, artifactEndpoint],
  },
  { name: "Batches", description: "Many tasks, accepted all or none", endpoints: batchEndpoints },
  { name: "Sessions", description: "A browser that stays open and takes actions", endpoints: sessionEndpoints },
  { name: "Live view", description: "Watch and drive a session by its signed liveUrl", endpoints: liveViewEndpoints },
  {
    name: "Profiles",
    description: "Saved identities, cookies and proxies",
    endpoints: [...profileEndpoints, ...echoEndpoints],
  },
  { name: "Account", description: "Balance, limits and spending", endpoints: accountEndpoints },
  { name: "Keys", description: "API keys and their scopes", endpoints: keyEndpoints },
  { name: "Webhooks", description: "Signed events, sent to your server", endpoints: webhookEndpoints },
  { name: "MCP", description: "Tools for agents, over the Model Context Protocol", endpoints: mcpEndpoints },
  {
    name: "Operator",
    description: "Accounts, nodes and settings, with the admin token",
    endpoints: [
      signInLinkEndpoint,
      ...adminEndpoints,
      ...adminNodeEndpoints,
      ...adminSettingsEndpoints,
      metricsEndpoint,
      ...reportAdminEndpoints,
    ],
  },
  { name: "Reports", description: "Anonymized counters and crash reports", endpoints: reportEndpoints },
  {
    name: "Gateway",
    description: "Health, sign-in and this reference",
    endpoints: [...healthEndpoints, ...signInEndpoints, openApiEndpoint(() => groups)],
  },
];

export const endpoints: readonly Endpoint[] = [
  ...nodeEndpoints,
  ...masterKeyEndpoints,
  ...groups.flatMap((group) => group.endpoints),
];
