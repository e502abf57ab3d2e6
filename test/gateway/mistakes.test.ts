import { expect, test } from "vitest";
import { Foxgate } from "../../sdk/index.ts";
import { PAGE, useGateway } from "./setup.ts";

const gateway = useGateway();

test.each([
  ["/v1/tasks", { ...PAGE, formats: ["markdown"] }, "formats: unknown field (did you mean outputs?)"],
  ["/v1/tasks", { ...PAGE, waitMs: 5 }, "waitMs: unknown field (did you mean ?waitMs= in the URL's query?)"],
  ["/v1/tasks?mode=http", PAGE, "mode: unknown field (did you mean mode in the JSON body?)"],
  ["/v1/keys", { credit_limit: 5 }, "credit_limit: unknown field (did you mean creditLimit?)"],
  ["/v1/tasks", '{\n"url": "hunter2",\n}', "line 2 column 17: a comma before a closing bracket"],
  ["/v1/tasks", "url=hunter2&mode=http", "a form, not valid JSON"],
  ["/v1/tasks", Buffer.from('{"html": "\x93\xfa\x96\x7b\x8c\xea"}', "latin1"), "looks like Shift_JIS"],
])("a mistake in POST %s gets its fix (%#)", async (path, body, words) => {
  const answer = await (await gateway.account()).post(path, body);
  expect([answer.status, answer.body.error.message]).toEqual([400, expect.stringContaining(words)]);
  expect(JSON.stringify(answer.body)).not.toContain("hunter2");
});

test("a key that is sent the wrong way is refused with the right way", async () => {
  const { key } = await gateway.account();
  const { adminToken } = gateway.stack;
  const anyone = gateway.stack.client();
  for (const [path, headers, words] of [
    ["/v1/account", { authorization: key }, "Bearer is missing"],
    ["/v1/admin/audit", { authorization: adminToken }, "Bearer is missing"],
    ["/v1/account", { authorization: `Token ${key}` }, "another scheme"],
    ["/v1/account", { authorization: `Bearer: ${key}` }, "followed by a space"],
    ["/v1/account", { authorization: "Bearer " }, "Nothing follows Bearer"],
    ["/v1/account", { authorization: `Bearer Bearer ${key}` }, "a Bearer too many"],
    ["/v1/account", { "x-api-key": `Bearer ${key}` }, "a Bearer too many"],
    ["/v1/account", { authorization: `Bearer "${key}"` }, "quotes"],
    ["/v1/account", { authorization: "Bearer $FOXGATE_API_KEY" }, "was not expanded"],
    ["/v1/account", { authorization: `Bearer ${adminToken}` }, "This is the admin token"],
    ["/v1/admin/audit", { authorization: `Bearer ${key}` }, "This is an API key"],
    ["/v1/account", { "api-key": key }, "not read from the header api-key"],
    [`/v1/account?token=${key}`, {}, "not read from the URL"],
    ["/v1/account", { authorization: `Bearer ${key}0` }, "is not known"],
  ]) {
    const { status, body } = await anyone.get(path, headers);
    expect([status, body.error.message]).toEqual([401, expect.stringContaining(words)]);
    for (const secret of [key, adminToken]) expect(body.error.message).not.toContain(secret.slice(4, 20));
  }
  expect((await anyone.get("/v1/account", { authorization: "Basic YTpi", "x-api-key": key })).status).toBe(200);
});

test("a Cookie header is imported into a profile, with a domain", async () => {
  const { profiles } = new Foxgate({ url: gateway.stack.url, apiKey: (await gateway.account()).key });
  await profiles.create({ name: "shop" });
  await expect(profiles.importCookies("shop", "sid=abc")).rejects.toThrow("?domain=");
  await expect(profiles.importCookies("shop", "sid=abc", { domain: "a b" })).rejects.toThrow("domain: must be a host");
  await profiles.importCookies("shop", "sid=abc; lang=en", { domain: "https://shop.example/cart" });
  expect((await profiles.state("shop")).cookies).toMatchObject([
    { name: "sid", value: "abc", domain: "shop.example" },
    { name: "lang", value: "en", domain: "shop.example" },
  ]);
});
