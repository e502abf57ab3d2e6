// @module-tag full/firefox
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, test, vi } from "vitest";
import { discoverEngines } from "../../discover.ts";
import { createRig, TEST_DATA_DIR } from "../../testing/rig.ts";
import { startTestWeb } from "../../testing/web.ts";
import { camoufoxEngine, probeMainWorldPrefix } from "./engine.ts";
import { findLauncher, requireInstallation } from "./installation.ts";
import { decodeConfig, encodeConfig } from "./launcher.ts";
import { writeStandIn } from "./testing/stand-in.ts";

const root = mkdtempSync(join(tmpdir(), "foxgate-camoufox-"));
afterAll(() => rmSync(root, { recursive: true }));

async function standIn(name, build, withoutProperty) {
  writeStandIn(join(root, name), build, withoutProperty);
  return camoufoxEngine(await requireInstallation(join(root, name)));
}

async function plan(engine, identity) {
  const { options } = await engine.planLaunch({ identity, folder: root, blackhole: new URL("http://127.0.0.1:4000") });
  return { ...options, config: decodeConfig(options.env) };
}

describe.skipIf(!findLauncher())("with the real camoufox-js", async () => {
  const engine = await standIn("pinned");

  test("the launch options avoid its unsafe defaults", async () => {
    vi.stubEnv("FOXGATE_NODE_TOKEN", "a-secret-of-the-node");
    const options = await plan(engine, { os: "macos" });
    expect(JSON.stringify(options)).not.toContain("a-secret-of-the-node");
    expect(options.proxy).toEqual({ server: "http://127.0.0.1:4000" });
    expect(options.env.FONTCONFIG_PATH).toMatch(/fontconfig.macos$/);
    expect(options.config["navigator.userAgent"]).toMatch(/Macintosh.*rv:152\.0.*Firefox\/152\.0$/);
    expect(options.config).not.toHaveProperty("addons");
    expect(existsSync(join(root, "pinned", "addons"))).toBe(false);
    expect(options.firefoxUserPrefs).toMatchObject({
      "media.peerconnection.enabled": false,
      "network.proxy.allow_hijacking_localhost": true,
      "browser.sessionhistory.max_entries": 10,
    });
  });

  test("the whole identity is set at launch, a bare language and a huge window included", async () => {
    const viewport = { width: 5000, height: 3000 };
    const identity = {
      locale: "de",
      timezone: "Europe/Berlin",
      geolocation: { latitude: 52.5, longitude: 0 },
      viewport,
    };
    const { config } = await plan(engine, identity);
    expect(config).toMatchObject({
      "locale:language": "de",
      "locale:region": "DE",
      timezone: "Europe/Berlin",
      "geolocation:latitude": 52.5,
      "geolocation:longitude": 0,
      "window.innerWidth": 5000,
      "window.innerHeight": 3000,
    });
    expect(config["screen.availHeight"]).toBeGreaterThanOrEqual(config["window.outerHeight"]);
    expect(engine.planContext(identity, "152.0").options).toEqual({ viewport: null, permissions: ["geolocation"] });
  });

  test("a saved fingerprint gives the same browser again, also after an upgrade", async () => {
    const fingerprint = await engine.createFingerprint({ os: "windows" });
    const first = await plan(engine, { fingerprint });
    expect(await plan(engine, { fingerprint })).toEqual(first);
    expect(first.config["navigator.platform"]).toBe("Win32");

    const newer = await standIn("newer", { version: "153.0", release: "beta.31" }, "audio:seed");
    const { config } = await plan(newer, { fingerprint });
    expect(config["canvas:seed"]).toBe(first.config["canvas:seed"]);
    expect(config["navigator.userAgent"]).toMatch(/Firefox\/153\.0$/);
    expect(config).not.toHaveProperty("audio:seed");

    const other = await plan(engine, { fingerprint, os: "linux" });
    expect(other.config["navigator.platform"]).toContain("Linux");
    expect(other.config["canvas:seed"]).not.toBe(first.config["canvas:seed"]);
  });

  test("a damaged fingerprint, a mismatched build and a vanished install are explained", async () => {
    await expect(plan(engine, { fingerprint: '{"version":2}' })).rejects.toThrow("fingerprint is damaged");
    const mismatched = await standIn("mismatched", undefined, "navigator.product");
    await expect(plan(mismatched, {})).rejects.toThrow(/navigator\.product.*foxgate browser install/);
    rmSync(join(root, "mismatched"), { recursive: true });
    await expect(plan(mismatched, {})).rejects.toThrow("Camoufox has no executable");
    expect(existsSync(join(root, "mismatched"))).toBe(false);
  });
});

test("long settings survive being split over environment variables", () => {
  const config = { fonts: ["明朝🦊".repeat(9000)] };
  const variables = encodeConfig(config);
  expect(Object.keys(variables).length).toBeGreaterThan(1);
  const throughTheSystem = Object.entries(variables).map(([name, value]) => [name, Buffer.from(value).toString()]);
  expect(decodeConfig(Object.fromEntries(throughTheSystem))).toEqual(config);
});

test("the probe asks for no prefix in a browser that evaluates in the page's world", async () => {
  const [chromium] = await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR });
  const web = await startTestWeb();
  const rig = createRig(chromium, web);
  try {
    expect(await probeMainWorldPrefix((await rig.lease()).context.browser())).toBe("");
  } finally {
    await rig.close();
    web.close();
  }
});
