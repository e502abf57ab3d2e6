import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { parseAllowList } from "../../../../protocol/address-policy.ts";
import { startSite } from "../../../../test/support/site.ts";
import { onBehalfOf } from "../../support/account.ts";
import { Route } from "./route.ts";
import { EgressRules } from "./rules.ts";

test("names that never resolve hold up only their own account, and are not asked once its job has ended", async () => {
  const site = await startSite();
  onTestFinished(site.stop);
  const asked = [];
  const silence = Promise.withResolvers();
  const rules = new EgressRules(parseAllowList(site.host), async (name) => {
    asked.push(name);
    return name === "quick.test" ? ["127.0.0.1"] : silence.promise;
  });
  const [a, b] = ["a", "b"].map((account) => onBehalfOf(account, () => new Route(rules)));
  const hanging = Array.from({ length: 50 }, (_, at) => a.connect({ host: `slow${at}.test`, port: site.port }));
  const ends = Promise.allSettled(hanging);
  await nextTurn();
  const begun = [...asked];
  expect(begun.length).toBeLessThan(16);
  expect(await b.connect({ host: "quick.test", port: site.port })).toMatchObject({ remotePort: site.port });
  for (const route of [a, b]) route.close();
  silence.resolve([]);
  await ends;
  expect(asked).toEqual([...begun, "quick.test"]);
});
