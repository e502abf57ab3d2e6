import { createHash } from "node:crypto";
import { once } from "node:events";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { zipSync } from "fflate";
import { afterAll, afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { PINNED_BUILD } from "../../pool/browser-node/browsers/engines/camoufox/installation.ts";
import { assetName } from "../../pool/browser-node/browsers/engines/camoufox/release.ts";
import { standInProperties } from "../../pool/browser-node/browsers/engines/camoufox/testing/stand-in.ts";
import { registerBrowserCommands } from "./browser.ts";

const ASSET = assetName(PINNED_BUILD);
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");
const entry = (text, mode = 0o100644) => [Buffer.from(text), { os: 3, attrs: mode * 2 ** 16, level: 0 }];
const link = (target) => entry(target, 0o120777);
const FILES = {
  "camoufox-bin": entry("browser"),
  "properties.json": entry(standInProperties()),
  "tools/helper": entry("helper", 0o104755),
  glxtest: entry("\x7fELF"),
  "tools/alias": link("../camoufox-bin"),
};
const ZIP = zipSync(FILES);

let github: { requests: unknown[][]; asset: object; status?: number; cutShort?: boolean };
let dataDir: string;
let printed: string;

const server = createServer(({ url, headers }, response) => {
  github.requests.push([url, headers.authorization]);
  if (github.status) response.writeHead(github.status, { "x-ratelimit-remaining": "0" }).end();
  else if (url === "/repos/daijro/camoufox/releases/tags/v152.0.4-beta.30") {
    const asset = { name: ASSET, size: ZIP.length, browser_download_url: `${origin}/download`, ...github.asset };
    response.end(JSON.stringify({ assets: [asset] }));
  } else if (url === "/download") response.writeHead(302, { location: "/blob" }).end();
  else if (github.cutShort)
    response.writeHead(200, { "content-length": ZIP.length }).write("PK", () => response.destroy());
  else response.end(ZIP);
});
await once(server.listen(0, "127.0.0.1"), "listening");
const origin = `http://127.0.0.1:${server.address().port}`;

const installed = (...path) => join(dataDir, "browsers", "camoufox", ...path);

async function install(...args) {
  const program = new Command().exitOverride();
  registerBrowserCommands(program);
  printed = "";
  await program.parseAsync(["browser", "install", "--data-dir", dataDir, "--github-api-url", origin, ...args], {
    from: "user",
  });
  return printed;
}

function zipFile(bytes, name = ASSET) {
  writeFileSync(join(dataDir, name), bytes);
  return join(dataDir, name);
}

beforeEach(() => {
  dataDir = mkdtempSync(join(tmpdir(), "foxgate-install-"));
  github = { requests: [], asset: { digest: `sha256:${sha256(ZIP)}` } };
  for (const [name, value] of Object.entries({ CAMOUFOX_INSTALL_DIR: "", GITHUB_TOKEN: "test-token", no_proxy: "*" })) {
    vi.stubEnv(name, value);
  }
  const capture = (text) => {
    printed += text;
  };
  vi.spyOn(console, "log").mockImplementation(capture);
  vi.spyOn(process.stderr, "write").mockImplementation(capture);
});

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  rmSync(dataDir, { recursive: true });
});
afterAll(() => server.close());

describe.skipIf(process.platform !== "linux")("foxgate browser install", () => {
  test("downloads, verifies and unpacks the pinned build, once", async () => {
    mkdirSync(`${installed()}.partial-99999999`, { recursive: true });
    expect(await install()).toMatch(/Downloading \[#{30}\] 100%.*Installed Camoufox 152\.0\.4-beta\.30.*\(verified\)/s);
    const modes = ["camoufox-bin", "tools/helper", "glxtest", "properties.json"].map(
      (name) => statSync(installed(name)).mode & 0o7777,
    );
    expect(modes).toEqual([0o755, 0o755, 0o755, 0o644]);
    expect(readFileSync(installed("tools/alias"), "utf8")).toBe("browser");
    expect(readdirSync(join(dataDir, "browsers"))).toEqual(["camoufox"]);
    expect(JSON.parse(await install("--json"))).toMatchObject({ changed: false, path: installed() });
    expect(github.requests.map(([, token]) => token)).toEqual(["Bearer test-token", undefined, undefined]);
  });

  test("takes the operator's digest where GitHub has none", async () => {
    github.asset = { digest: null };
    await expect(install()).rejects.toThrow("Give one with --sha256");
    const report = JSON.parse(await install("--json", "--sha256", `${sha256(ZIP).toUpperCase()}  ${ASSET}`));
    expect(report).toMatchObject({ changed: true, verified: true, sha256: sha256(ZIP) });
  });

  test("takes a local zip that was renamed and zipped again, without the network", async () => {
    const rezipped = zipSync({
      fox: { ...FILES, "application.ini": entry("[App]\r\nVersion=150.0.2-beta.25\r\n") },
      __MACOSX: {},
    });
    const report = JSON.parse(await install(zipFile(rezipped, "fox (1).zip"), "--json"));
    expect(report).toMatchObject({ version: "150.0.2-beta.25", verified: false });
    expect(existsSync(installed("camoufox-bin"))).toBe(true);
    expect(github.requests).toEqual([]);
  });

  const zipWith = (files) => () => [zipFile(zipSync({ ...FILES, ...files }))];
  const githubWith = (change) => () => {
    Object.assign(github, change);
    return ["--force"];
  };

  test.each([
    ["SHA-256 is", githubWith({ asset: { digest: `sha256:${"0".repeat(64)}` } })],
    ["rate limit", githubWith({ status: 403 })],
    ["no build for this system", githubWith({ asset: { name: "other.zip" } })],
    ["download from 127.0.0.1", githubWith({ cutShort: true })],
    ["64 hexadecimal digits", () => ["--sha256", "abc"]],
    ["Cannot read", () => [join(dataDir, "absent.zip")]],
    ["Cannot unpack", () => [zipFile("<html>Not found</html>")]],
    [
      "is damaged",
      () => [zipFile(Buffer.from(Buffer.from(ZIP).toString("latin1").replace("browser", "brewser"), "latin1"))],
    ],
    ["has no camoufox-bin", () => [zipFile(zipSync({ "camoufox.exe": entry("") }))]],
    ["Cannot tell which build", () => [zipFile(ZIP, "fox.zip")]],
    ["too new", () => [zipFile(ZIP, "camoufox-156.0.1-beta.33-lin.x86_64.zip")]],
    ["invalid relative path", zipWith({ "../../escaped": entry("") })],
    ["outside the archive", zipWith({ up: link("../..") })],
    ["EEXIST", zipWith({ "a/b": link("../tools"), "a/b/c": link("../../glxtest") })],
  ])("fails with '%s' and keeps the old install", async (message, prepare) => {
    await install(zipFile(zipSync({ ...FILES, old: entry("") })));
    await expect(install(...prepare())).rejects.toThrow(message);
    expect(existsSync(installed("old"))).toBe(true);
    expect(readdirSync(join(dataDir, "browsers"))).toEqual(["camoufox"]);
  });

  test("takes a blank data folder for the default one, as a node does", async () => {
    vi.spyOn(process, "cwd").mockReturnValue(dataDir);
    const { path } = JSON.parse(await install(zipFile(ZIP), "--json", "--data-dir", ""));
    expect(path).toBe(join(dataDir, ".foxgate/browsers/camoufox"));
  });

  test("does not replace a folder that holds something else", async () => {
    vi.stubEnv("CAMOUFOX_INSTALL_DIR", dataDir);
    await expect(install(zipFile(ZIP))).rejects.toThrow("holds files that are not Camoufox");
    writeFileSync(join(dataDir, "version.json"), '{ "version": "2.1.0", "name": "another program" }');
    await expect(install(zipFile(ZIP))).rejects.toThrow("holds files that are not Camoufox");
  });
});
