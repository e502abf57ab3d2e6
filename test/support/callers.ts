import { bodyOf, createClient } from "./client.ts";

const GENEROUS_LIMITS = { requestsPerMinute: 1_000_000, burst: 1_000_000 };

export type Callers = ReturnType<typeof callersOf>;
export type TestAccount = Awaited<ReturnType<Callers["createAccount"]>>;

/** The operator and the customers of a running gateway. */
export function callersOf(url: string, adminToken: string) {
  const admin = createClient(url, adminToken);
  return {
    url,
    adminToken,
    admin,
    /** A client with this key, or with none. */
    client: (key?: string) => createClient(url, key),
    async createAccount({ credits = 10_000, limits = {}, name = "Test account", ...rest } = {}) {
      const request = { name, credits, limits: { ...GENEROUS_LIMITS, ...limits }, ...rest };
      const { id, key } = bodyOf(await admin.post("/v1/admin/accounts", request));
      return { id: id as string, key: key as string, ...createClient(url, key) };
    },
  };
}
