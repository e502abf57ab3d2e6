import type { Env } from "./env.ts";
import { createHandler } from "./http/router.ts";
import { endpoints } from "./routes.ts";

export { Pool } from "./dispatch/pool.ts";
export { Limiter } from "./limits/limiter.ts";
export { Janitor } from "./storage/janitor.ts";
export { Courier } from "./webhooks/courier.ts";

export default { fetch: createHandler(endpoints) } satisfies ExportedHandler<Env>;
