// Vitest's global setup. It owns the stacks that outlive a test file, and starts each only when a file asks for it.
import type { TestProject } from "vitest/node";
import { startSite } from "./site.ts";
import { type Stack, startStack } from "./stack.ts";

export default async function setup(project: TestProject) {
  const stacks = new Map<string, Promise<Stack>>();
  const server = await startSite({
    async "*"(_request, _response, { path: worker }) {
      if (!stacks.has(worker)) stacks.set(worker, startStack());
      return stacks.get(worker).then(
        ({ url, adminToken }) => JSON.stringify({ url, adminToken }),
        (error) => ({ status: 500, body: error.message }),
      );
    },
  });
  project.provide("sharedStackServer", server.url);

  return async () => {
    await server.stop();
    await Promise.allSettled([...stacks.values()].map(async (stack) => (await stack).stop()));
  };
}
