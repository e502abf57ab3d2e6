import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { makeTempDir, removeDir, startSite, until } from "../../../test/support/index.ts";
import { HeldJobs } from "../jobs/held-jobs.ts";
import { Spool } from "../jobs/spool.ts";
import { onBehalfOf } from "../support/account.ts";
import { GatewayClient, retryAfterMs } from "./gateway-client.ts";

const MIB = 1024 * 1024;

async function setUp(route) {
  const logger = pino({ enabled: false });
  const gateway = await startSite({ "*": route });
  const dir = makeTempDir();
  const client = new GatewayClient(gateway.url, { pool: "default", nodeId: "node_1", secret: "secret" }, logger);
  const spool = new Spool(dir, "secret", logger);
  const jobs = new HeldJobs(client, spool, logger);
  onTestFinished(async () => {
    await jobs.stop();
    client.close();
    await gateway.stop();
    removeDir(dir);
  });
  /** The job's account is the first letter of its id. */
  function finish(jobId, blobBytes = []) {
    const blobs = blobBytes.map((bytes, at) => ({ name: `blob${at}`, sealed: new Uint8Array(bytes) }));
    const report = { outcome: { status: "succeeded", result: { inline: "" } }, blobs };
    onBehalfOf(jobId[0], () => jobs.start({ jobId, attempt: 1 }, async () => report));
    return report;
  }
  return { gateway, dir, spool, jobs, finish };
}

test("while one account's uploads hang, another's uploads and callbacks pass, and so does its own callback", async () => {
  const { gateway, jobs, finish } = await setUp((_request, _response, { path }) =>
    /jobs\/a\d+\/blobs/.test(path) ? undefined : { status: 204 },
  );
  const hanging = () => gateway.requests.filter(({ path }) => /jobs\/a\d+\/blobs/.test(path)).length;
  for (let at = 0; at < 10; at++) finish(`a${at}`, [MIB + 1, 1000, 1000, 1000]);
  await until(() => hanging() === 4 + 16);
  const others = { b1: [], b2: [MIB + 1, 1000], a_inline: [] };
  for (const [jobId, blobBytes] of Object.entries(others)) finish(jobId, blobBytes);
  await Promise.all(Object.keys(others).map((jobId) => jobs.ended(jobId)));
  expect(gateway.requests.filter(({ method }) => method === "POST")).toHaveLength(3);
  expect(hanging()).toBe(4 + 16);
});

test("while the callback is refused, blobs that were uploaded leave memory and the spool", async () => {
  const taken = new Set();
  const { dir, spool, jobs, finish } = await setUp(({ method }) => ({ status: taken.has(method) ? 204 : 503 }));
  const sizes = async () => Promise.all((await readdir(dir)).map(async (file) => (await stat(join(dir, file))).size));
  const report = finish("a1", [100_000]);
  await until(async () => (await sizes())[0] > 100_000);
  taken.add("PUT");
  await until(async () => report.blobs.length === 0 && (await sizes()).every((size) => size < 1000));
  expect(await spool.load()).toMatchObject([{ report: { outcome: report.outcome, blobs: [] } }]);
  taken.add("POST");
  await jobs.ended("a1");
  expect(await sizes()).toEqual([]);
});

test("retries back off with the length of an outage, to 30 s apart at most", () => {
  expect(retryAfterMs(10, 20_000)).toBeLessThanOrEqual(3000);
  expect(retryAfterMs(100, 300_000)).toBeGreaterThanOrEqual(15_000);
  expect(retryAfterMs(5000, 86_400_000)).toBeLessThanOrEqual(30_000);
});

test("a node that was killed between writing a report again and removing its first file leaves neither behind", async () => {
  const { gateway, dir, spool, jobs } = await setUp(() => ({ status: 204 }));
  const report = { outcome: { status: "succeeded", result: { inline: "" } }, blobs: [] };
  for (const _ of ["first", "second"])
    await spool.save({ jobId: "a1", attempt: 1 }, report, new AbortController().signal);
  await jobs.restore();
  await jobs.ended("a1");
  await until(async () => (await readdir(dir)).length === 0, { timeoutMs: 5000 });
  expect(gateway.requests).toHaveLength(1);
});
