import type { DASHBOARD_HEADER } from "../../protocol/sign-in.ts";
import { Foxgate } from "../../sdk/index.ts";

// From a file of schemas the dashboard takes only types. A value would bring zod with it, which outweighs everything else here.
const headers: Record<typeof DASHBOARD_HEADER, string> = { "x-foxgate-dashboard": "1" };

/** It has no key: the sign-in cookie stands for one. Someone is watching, so it gives up after one retry. */
export const api = new Foxgate({ url: location.origin, headers, maxRetries: 1 });
