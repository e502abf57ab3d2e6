// @module-tag full/chaos
import { expect, onTestFinished, test } from "vitest";
import { bodyOf, startSite, startStack, until } from "../support/index.ts";

test("a session whose opening the gateway's death cut short is opened, and charged, by the repeated request", async () => {
  const gate = Promise.withResolvers<string>();
  const site = await startSite({ "/": () => gate.promise });
  onTestFinished(site.stop);
  const stack = await startStack({ nodes: 0, env: { FOXGATE_SESSION_MINUTE_MS: "3600000" } });
  onTestFinished(stack.stop);
  await stack.startNode();
  const account = await stack.createAccount();
  const open = () => account.post("/v1/sessions", { url: site.url }, { "idempotency-key": "once" });

  const cutShort = expect(open()).rejects.toThrow();
  await until(() => site.requests.length > 0);
  await stack.kill();
  await cutShort;
  gate.resolve("<title>Page</title>");
  await stack.restart();

  const { id } = bodyOf(await open());
  expect(bodyOf(await open())).toMatchObject({ id, status: "open" });
  expect(bodyOf(await account.delete(`/v1/sessions/${id}`))).toMatchObject({ closeReason: "requested", credits: 5 });
  expect(site.requests.filter(({ path }) => path === "/")).toHaveLength(1);
});
