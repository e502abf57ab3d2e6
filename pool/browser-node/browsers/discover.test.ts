import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { discoverEngines } from "./discover.ts";
import { findLauncher, layoutOf } from "./engines/camoufox/installation.ts";
import { writeStandIn } from "./engines/camoufox/testing/stand-in.ts";

let dataDir: string;

beforeEach(() => {
  dataDir = mkdtempSync(join(tmpdir(), "foxgate-discover-"));
  vi.stubEnv("CAMOUFOX_INSTALL_DIR", "");
});

afterEach(() => {
  rmSync(dataDir, { recursive: true });
  vi.unstubAllEnvs();
});

async function offers(engine, browserPath) {
  return (await discoverEngines({ engine, browserPath, dataDir })).map(({ offer }) => offer);
}

function program(name, body) {
  writeFileSync(join(dataDir, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return join(dataDir, name);
}

test("Chromium is the default, and an absent engine is named with its remedy", async () => {
  expect((await offers("auto"))[0].name).toBe("chromium");
  await expect(offers("camoufox")).rejects.toThrow("not installed. Run `foxgate browser install`");
});

test.skipIf(!findLauncher())("Camoufox comes first once installed, unless another engine is named", async () => {
  writeStandIn(join(dataDir, "elsewhere"));
  expect((await offers("auto", layoutOf(join(dataDir, "elsewhere")).executablePath))[0].name).toBe("camoufox");
  writeStandIn(join(dataDir, "browsers", "camoufox"));
  expect((await offers("auto"))[0]).toEqual({ name: "camoufox", version: "152.0.4-beta.30", capabilities: [] });
  expect((await offers("chromium")).slice(0, 2).map(({ name }) => name)).toEqual(["chromium", "camoufox"]);
});

test("an unusable Camoufox is an error only where it would be the default", async () => {
  writeStandIn(join(dataDir, "browsers", "camoufox"), { version: "156.0.1", release: "beta.33" });
  await expect(offers("auto")).rejects.toThrow("156.0.1-beta.33, which is too new");
  expect((await offers("chromium")).map(({ name }) => name)).not.toContain("camoufox");
});

test("a given path is recognised, or refused with the reason", async () => {
  const firefox = program("browser", "echo Mozilla Firefox 140.2");
  const found = await offers("auto", firefox);
  expect(found.map(({ name }) => name)).toEqual(["firefox", "chromium"]);
  expect(found[0].version).toBe("140.2");
  await expect(offers("chromium", firefox)).rejects.toThrow("is firefox, but FOXGATE_ENGINE is chromium");
  await expect(offers("auto", dataDir)).rejects.toThrow("is not an executable file");
  await expect(offers("auto", program("broken", "exit 1"))).rejects.toThrow("fails when run");
  await expect(offers("auto", program("other", "echo Other 1.0"))).rejects.toThrow("name its engine");
});
