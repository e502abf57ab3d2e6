import { expect, test } from "vitest";
import { defaultSlots, readConfig } from "./config.ts";

const GIB = 2 ** 30;
const token = `fgn_default.node_1.${"a".repeat(64)}`;
const env = { FOXGATE_URL: "http://127.0.0.1:8787/", FOXGATE_NODE_TOKEN: `${token}\n` };

test("an empty setting counts as unset", () => {
  const config = readConfig({ ...env, FOXGATE_SLOTS: "", FOXGATE_ENGINE: " ", FOXGATE_NODE_PORT: "" });
  expect(config).toEqual(readConfig(env));
  expect(config).toMatchObject({ gatewayUrl: "http://127.0.0.1:8787", engine: "auto", port: 0 });
  expect(Object.isFrozen(config)).toBe(true);
});

test.each([
  ["FOXGATE_URL", ""],
  ["FOXGATE_URL", "localhost:8787"],
  ["FOXGATE_NODE_TOKEN", ""],
  ["FOXGATE_SLOTS", "0"],
  ["FOXGATE_SLOTS", "many"],
  ["FOXGATE_ENGINE", "webkit"],
  ["FOXGATE_ALLOW_PRIVATE", "10.0.0.0/99"],
])("%s=%s is an error of one line that names the setting", (name, value) => {
  expect(() => readConfig({ ...env, [name]: value })).toThrow(new RegExp(`^${name}.*$`));
});

test("a bad token is not repeated", () => {
  expect(() => readConfig({ ...env, FOXGATE_NODE_TOKEN: `${token}a` })).toThrow(/^(?!.*aaaa)FOXGATE_NODE_TOKEN/);
});

test("the default slots follow the cores, as far as memory allows", () => {
  expect([defaultSlots(2, 8 * GIB), defaultSlots(64, 2 * GIB), defaultSlots(1, GIB / 4)]).toEqual([4, 5, 1]);
});
