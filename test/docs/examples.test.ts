import { execFile, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import { makeTempDir, removeDir, type Site, type Stack, startSite, startStack } from "../support/index.ts";

// Every block fenced as `sh`, `ts` or `js` is run. One that cannot run here is fenced as `sh no-run`.

const PAGES = ["README.md", ...readdirSync(join(PACKAGE_ROOT, "docs")).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith(".md"),
);
const read = (page: string) => readFileSync(join(PACKAGE_ROOT, page), "utf8");
const examplesOf = (page: string) =>
  [...read(page).matchAll(/^```(sh|ts|js)\n(.*?)^```$/gms)].map(([, language, code]) => ({ language, code }));
const hasTools = ["bash", "curl", "jq"].every((tool) => spawnSync(tool, ["--version"]).status === 0);

const EXAMPLE_PAGE = `<!doctype html><title>Example</title><main><h1>Example</h1><p><a href="/more">More</a></p>
  <form action="/search"><label>Search <input type="search" name="q"></label> <button>Go</button></form></main>`;

/** Commands that reach beyond this machine. A block with one is refused before anything runs. */
const LEAVES_MACHINE = /\b(npm|npx|git|wrangler|docker|kubectl) |foxgate (browser install|deploy(?! --dry-run))/;

/** An empty folder in which the command and the package are found under their public names. */
function makeUserFolder() {
  const folder = makeTempDir();
  const sdk = join(folder, "node_modules/foxgate");
  mkdirSync(sdk, { recursive: true });
  writeFileSync(join(sdk, "package.json"), '{ "type": "module", "exports": "./index.js" }');
  writeFileSync(join(sdk, "index.js"), `export * from "${pathToFileURL(join(PACKAGE_ROOT, "sdk/index.ts"))}";`);
  mkdirSync(join(folder, "node_modules/.bin"));
  symlinkSync(join(PACKAGE_ROOT, "bin/foxgate.js"), join(folder, "node_modules/.bin/foxgate"));
  return folder;
}

describe.skipIf(!hasTools)("examples", { tags: ["full/manual"] }, () => {
  let stack: Stack;
  let site: Site;
  beforeAll(async () => {
    [stack, site] = await Promise.all([startStack(), startSite({ "*": EXAMPLE_PAGE })]);
  });
  afterAll(() => Promise.all([stack?.stop(), site?.stop()]));

  test.each(PAGES.filter((page) => examplesOf(page).length > 0))("those in %s run", async (page) => {
    for (const { code } of examplesOf(page))
      expect(code.replace(/ # .*/g, ""), "fence it as sh no-run").not.toMatch(LEAVES_MACHINE);
    const folder = makeUserFolder();
    const account = await stack.createAccount();
    const steps = examplesOf(page).map(({ language, code }, at) => {
      const local = code.replaceAll("https://example.com", site.url);
      if (language === "sh") return local;
      writeFileSync(join(folder, `example-${at}.m${language}`), local);
      return `node example-${at}.m${language}`;
    });
    const env = {
      PATH: [join(folder, "node_modules/.bin"), dirname(process.execPath), process.env.PATH].join(delimiter),
      HOME: folder,
      FOXGATE_URL: stack.url,
      FOXGATE_API_KEY: account.key,
      FOXGATE_ADMIN_TOKEN: stack.adminToken,
    };
    const failure = await promisify(execFile)("bash", ["-exo", "pipefail", "-c", steps.join("\n")], {
      cwd: folder,
      env,
    }).then(
      () => null,
      ({ stdout, stderr }) => `${stdout.slice(-1000)}\n${stderr.slice(-2000)}`,
    );
    removeDir(folder);
    expect(failure).toBeNull();
    // curl is content with a task that was accepted and then failed.
    expect((await account.get("/v1/tasks?status=failed")).body.items).toEqual([]);
  });
});

test.each(PAGES)("the links in %s lead somewhere", (page) => {
  const targets = [...read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) => target);
  expect(targets.filter((target) => !existsSync(resolve(PACKAGE_ROOT, dirname(page), target)))).toEqual([]);
});

test("the README lists every page of the manual", () => {
  expect(PAGES.slice(1).filter((page) => !read("README.md").includes(`](${page})`))).toEqual([]);
});
