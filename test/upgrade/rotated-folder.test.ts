// @module-tag full/packaging
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { unzipSync } from "fflate";
import { expect, onTestFinished, test } from "vitest";
import { newMasterKey } from "../../infra/local/secrets.ts";
import { foxgate } from "../operations/run.ts";
import { bodyOf, makeTempDir, removeDir, startStack } from "../support/index.ts";

const FIXTURES = join(import.meta.dirname, "../fixtures/data");
const FOLDERS = readdirSync(FIXTURES).filter((name) => name.startsWith("folder-"));

test.for(FOLDERS)("%s is rotated as it is, but not from a wrong key", { timeout: 600_000 }, async (name) => {
  const root = makeTempDir();
  onTestFinished(() => removeDir(root));
  for (const [path, bytes] of Object.entries(unzipSync(readFileSync(join(FIXTURES, name))))) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), bytes);
  }
  const facts = JSON.parse(readFileSync(join(root, "facts.json"), "utf8"));
  const dataDir = join(root, "data");
  const rotate = () => foxgate(["secrets", "rotate", "master", "--json", "--data-dir", dataDir]);
  const secretsPath = join(dataDir, "secrets.json");
  const secrets = readFileSync(secretsPath, "utf8");

  writeFileSync(secretsPath, JSON.stringify({ ...JSON.parse(secrets), masterKey: newMasterKey() }));
  expect(await rotate()).toMatchObject({ code: 1, stderr: expect.stringContaining("is not the one") });
  writeFileSync(secretsPath, secrets);
  const { code, stdout, stderr } = await rotate();
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ generation: 1, resealed: 2, damaged: [] });

  const stack = await startStack({ allow: [], env: { FOXGATE_DATA_DIR: dataDir } });
  onTestFinished(stack.stop);
  const account = stack.client(facts.key);
  const { result } = bodyOf(await account.get(`/v1/tasks/${facts.endedId}`));
  expect(result.html).toMatch(/<title>Ended<\/title>.{100000,}The end/);
  expect((await (await fetch(result.screenshot.url)).bytes()).length).toBe(result.screenshot.bytes);
  const { cookies } = bodyOf(await account.get(`/v1/profiles/${facts.profileId}/state`));
  expect(cookies).toMatchObject([{ name: "cart", value: "kept" }]);
  expect(await account.run({ html: "<p>New", profile: "shopper" })).toMatchObject({ status: "succeeded" });
});
