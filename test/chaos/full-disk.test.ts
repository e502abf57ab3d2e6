// @module-tag full/chaos
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { bodyOf, makeTempDir, removeDir, startSite, startStack, until } from "../support/index.ts";

const DISK_BYTES = 32 * 1024 * 1024;
const DISK_FILES = 2000;

test("a node with a full disk loses no result, and works again once there is room", async ({ skip }) => {
  const dataDir = makeTempDir();
  onTestFinished(() => removeDir(dataDir));
  const disk = join(dataDir, "nodes");
  mkdirSync(disk);
  const limits = `size=${DISK_BYTES},nr_inodes=${DISK_FILES}`;
  skip(spawnSync("mount", ["-t", "tmpfs", "-o", limits, "tmpfs", disk]).status !== 0, "cannot mount");
  onTestFinished(() => void spawnSync("umount", ["--lazy", disk]));
  const gate = Promise.withResolvers<string>();
  const site = await startSite({ "/held": () => gate.promise, "/": "<title>Page</title>" });
  onTestFinished(site.stop);
  const stack = await startStack({ nodes: 0 });
  onTestFinished(stack.stop);
  const node = await stack.startNode({
    env: { FOXGATE_DATA_DIR: dataDir, FOXGATE_BROWSER_IDLE_MS: "300", FOXGATE_ENGINE: "chromium" },
  });
  const account = await stack.createAccount({ credits: 100 });
  const browserFolders = () => readdirSync(join(disk, node.id, "tmp"));
  await until(() => browserFolders().length === 0);
  const filler = join(disk, "filler");
  mkdirSync(filler);
  expect(() => writeFileSync(join(filler, "bytes"), Buffer.alloc(DISK_BYTES + 1))).toThrow(/ENOSPC/);

  // With the gateway away, the result has nowhere to go but the node's memory.
  const held = bodyOf(await account.post("/v1/tasks", { url: `${site.url}/held`, mode: "http", timeoutMs: 120_000 }));
  await until(() => site.requests.length > 0);
  await stack.kill();
  gate.resolve("<title>Held</title>");
  await until(() => /ENOSPC[^\n]*could not spool/.test(node.logs()));
  await stack.restart();
  expect(await account.wait(held.id)).toMatchObject({ attempts: 1, credits: 1, result: { title: "Held" } });

  // A browser can sometimes get by with empty files. Without room even for its folder, it cannot start.
  expect(() => {
    for (let file = 0; file < DISK_FILES; file++) writeFileSync(join(filler, String(file)), "");
  }).toThrow(/ENOSPC/);
  expect(await account.run({ url: site.url })).toMatchObject({ credits: 0, error: { code: "browser_crashed" } });

  rmSync(filler, { recursive: true });
  expect(await account.run({ url: site.url })).toMatchObject({ credits: 5, result: { title: "Page" } });
  await until(() => browserFolders().length === 0);
  expect(bodyOf(await account.get("/v1/account")).balance).toBe(94);
});
