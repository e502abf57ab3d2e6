import { runInNewContext } from "node:vm";
import { afterEach, expect, test, vi } from "vitest";
import { ACTIONS } from "../../protocol/actions.ts";
import { readCall } from "../../sdk/action-methods.ts";
import { Foxgate } from "../../sdk/index.ts";
import { startSite } from "../support/site.ts";
import { bundleSdk } from "./bundle.ts";

afterEach(() => vi.unstubAllEnvs());

test("settings come from the environment, and what is passed wins", async ({ onTestFinished }) => {
  const site = await startSite({ "*": { body: "{}" } });
  onTestFinished(() => site.stop());
  vi.stubEnv("FOXGATE_URL", `${site.url}/`);
  vi.stubEnv("FOXGATE_API_KEY", "fg_env\n");
  for (const options of [undefined, { apiKey: "fg_own" }, { apiKey: "" }, { headers: { "X-Api-Key": "fg_own" } }]) {
    await new Foxgate(options).account.get();
  }
  const sent = site.requests.map(({ headers }) => headers.authorization);
  expect(sent).toEqual(["Bearer fg_env", "Bearer fg_own", undefined, undefined]);
  expect(new Foxgate({ url: "https://other.example" }).url).toBe("https://other.example");
  expect(() => new Foxgate("fg_own")).toThrow("Pass { url, apiKey }");
});

test("where there is no environment, a URL is enough and its lack is explained", async () => {
  const { Foxgate: Bare } = runInNewContext(`${(await bundleSdk("iife")).code}; sdk`, {
    URL,
    Headers,
    TextEncoder,
    TextDecoder,
  });
  expect(new Bare({ url: "https://gateway.example" }).url).toBe("https://gateway.example");
  expect(() => new Bare()).toThrow("set FOXGATE_URL");
});

test("a string is the selector of every action that takes one", () => {
  const targeted = Object.keys(ACTIONS).filter((type) => "selector" in ACTIONS[type].input.shape);
  expect(targeted).toEqual(expect.arrayContaining(["click", "fill", "screenshot", "snapshot"]));
  for (const type of targeted) expect(readCall(type, ["#a"])[0]).toEqual({ type, selector: "#a" });
});

test.each([
  ["click", ["#a", { button: "right" }], { selector: "#a", button: "right" }],
  ["fill", ["#a", ""], { selector: "#a", text: "" }],
  ["fill", ["#a", { text: "fox" }], { selector: "#a", text: "fox" }],
  ["press", ["#a", "Enter", { timeoutMs: 5 }], { selector: "#a", key: "Enter", timeoutMs: 5 }],
  ["select", ["#a", ["x", "y"]], { selector: "#a", value: ["x", "y"] }],
  ["check", ["#a", false], { selector: "#a", checked: false }],
  ["drag", ["#a", "#b"], { from: { selector: "#a" }, to: { selector: "#b" } }],
  ["drag", [{ ref: "e1" }, { ref: "e2" }], { from: { ref: "e1" }, to: { ref: "e2" } }],
  ["drag", [{ from: "#a", to: { ref: "e2" } }], { from: { selector: "#a" }, to: { ref: "e2" } }],
  ["waitFor", ["#a"], { selectors: ["#a"] }],
  ["navigate", ["https://a.example/"], { url: "https://a.example/" }],
  ["wait", [0], { ms: 0 }],
  ["title", [], {}],
])("%s(%j) is a valid action", (type, given, fields) => {
  expect(ACTIONS[type].input.parse(readCall(type, given)[0])).toEqual({ type, ...fields });
});

test("a call's options may follow the selector or the fields", () => {
  const options = { signal: new AbortController().signal, maxRetries: 0 };
  for (const given of [
    ["#a", options],
    ["#a", undefined, options],
    [{ selector: "#a" }, options],
  ]) {
    expect(readCall("click", given)).toEqual([{ type: "click", selector: "#a" }, options]);
  }
});
