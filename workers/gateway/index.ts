import { createHandler } from "./api/http/router.ts";
import { endpoints } from "./api/routes.ts";
import type { Env } from "./platform/env.ts";

export { Courier } from "./objects/courier/courier.ts";
export { Janitor } from "./objects/janitor/janitor.ts";
export { Limiter } from "./objects/limiter/limiter.ts";
export { Pool } from "./objects/pool/pool.ts";

export default { fetch: createHandler(endpoints) } satisfies ExportedHandler<Env>;
