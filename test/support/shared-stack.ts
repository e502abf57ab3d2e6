import { afterAll, inject } from "vitest";
import { type Callers, callersOf } from "./callers.ts";
import { bodyOf, createClient } from "./client.ts";

/**
 * A real `foxgate up` with one node, which may reach every fixture site. Call it at the top of a file. Files have it
 * one after another, in any order, so a file keeps to its own accounts and pools and changes no setting.
 */
export async function useSharedStack(): Promise<Callers> {
  const server = createClient(inject("sharedStackServer"));
  const { url, adminToken } = JSON.parse(bodyOf(await server.get(`/${process.env.VITEST_POOL_ID}`)));
  const stack = callersOf(url, adminToken);
  const accountIds: string[] = [];

  // Suspension closes an account's sessions, which would otherwise hold the next file's slots.
  afterAll(async () => {
    for (const id of accountIds) bodyOf(await stack.admin.patch(`/v1/admin/accounts/${id}`, { status: "suspended" }));
  });

  return {
    ...stack,
    async createAccount(request) {
      const account = await stack.createAccount(request);
      accountIds.push(account.id);
      return account;
    },
  };
}
