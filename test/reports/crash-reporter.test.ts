import { verify } from "node:crypto";
import fc from "fast-check";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { crashGroupSchema } from "../../protocol/reports.ts";
import { signAppJwt } from "../../workers/crash-reporter/github/app-jwt.ts";
import { issueText } from "../../workers/crash-reporter/github/issue-text.ts";
import { makeTempDir, removeDir } from "../support/cli.ts";
import { PATIENTLY, startAlone } from "./alone.ts";
import { startGitHub } from "./github-stand-in.ts";
import { plantedSecrets, reportWith, USEFUL_FRAME } from "./secrets.ts";

let github: Awaited<ReturnType<typeof startGitHub>>;
let worker: Awaited<ReturnType<typeof startAlone>>;
beforeAll(async () => {
  github = await startGitHub();
  worker = await startAlone("crash-reporter", { ...github.settings, FOXGATE_SITE_KEY: "key" });
});
afterAll(async () => {
  await worker?.stop();
  github?.close();
});

const crash = (message) => ({ kind: "crash", message, stack: "    at run (/srv/pool/a.ts:1:2)", version: "1.0.0" });
const send = async (report) => (await (await worker.post("/crashes/report", report)).json()).signature;
const groupOf = async (signature) =>
  (await worker.read("/groups?limit=1000")).items.find((group) => group.signature === signature);
const issuesOf = (signature) => github.issues.filter((issue) => issue.body.includes(signature));
const filed = (signature, count) =>
  expect.poll(async () => (await groupOf(signature)).filedCount, PATIENTLY).toBe(count);

test("100 reports at once make one group and one issue", async () => {
  const signatures = new Set(await Promise.all(Array.from({ length: 100 }, () => send(crash("Stampede")))));
  expect(signatures.size).toBe(1);
  const [signature] = signatures;
  await filed(signature, 100);
  expect(github.issues).toHaveLength(1);
  expect(JSON.stringify(github.issues)).toContain("Seen 100 times");
  expect(crashGroupSchema.strict().parse(await groupOf(signature))).toMatchObject({
    count: 100,
    issueUrl: "https://github.test/1",
  });
  await Promise.all(Array.from({ length: 20 }, () => send(crash("Stampede"))));
  await filed(signature, 120);
  expect(github.issues[0].comments.at(-1)).toContain("Seen 120 times");
  const times = github.calls.filter((call) => call.isWrite).map((call) => call.at);
  for (let at = 1; at < times.length; at++) expect(times[at] - times[at - 1]).toBeGreaterThanOrEqual(2000);
});

test("errors, a rate limit and a lost answer lose nothing and file nothing twice", async () => {
  const from = github.calls.length;
  github.faults.push({ status: 500 }, { status: 403, headers: { "retry-after": "3" } }, { status: 502, after: true });
  const signature = await send(crash("Outage"));
  await expect.poll(async () => (await groupOf(signature)).filingError, PATIENTLY).toMatch(/GitHub answered/);
  await send(crash("Outage"));
  await filed(signature, 2);
  expect(issuesOf(signature)).toHaveLength(1);
  const calls = github.calls.slice(from);
  const limited = calls.filter((call) => call.isWrite)[1];
  expect(calls[calls.indexOf(limited) + 1].at - limited.at).toBeGreaterThanOrEqual(3000);
});

test("a regression reopens an issue, unless it was dismissed; a deleted one is filed anew", async () => {
  const signature = await send(crash("Regression"));
  await filed(signature, 1);
  const [issue] = issuesOf(signature);
  const recur = async (change, count) => {
    Object.assign(issue, change);
    await filed(await send(crash("Regression")), count);
  };
  await recur({ state: "closed", state_reason: "completed", closed_at: new Date().toISOString() }, 2);
  expect(issue).toMatchObject({ state: "open", comments: [expect.stringContaining("came back")] });
  await recur({ state: "closed", state_reason: "not_planned" }, 3);
  expect(issue).toMatchObject({ state: "closed", comments: { length: 1 } });
  await recur({ deleted: true }, 4);
  expect(issuesOf(signature)).toHaveLength(2);
});

test("after a change of repository, an issue that only has the same number is left alone", async () => {
  const signature = await send(crash("Moved"));
  await filed(signature, 1);
  const [issue] = issuesOf(signature);
  issue.body = "Rewritten by a maintainer";
  await filed(await send(crash("Moved")), 2);
  expect(issue.comments).toHaveLength(1);

  Object.assign(issue, { html_url: "https://github.test/other/1", state: "closed", comments: [] });
  await filed(await send(crash("Moved")), 3);
  expect(issue).toMatchObject({ state: "closed", comments: [] });
  expect(issuesOf(signature)).toHaveLength(1);

  github.issues.pop();
  await filed(await send(crash("Moved")), 4);
  expect(issuesOf(signature)).toHaveLength(1);
});

test("planted secrets reach neither the database nor GitHub", async () => {
  const [planted] = fc.sample(plantedSecrets, { seed: 11, numRuns: 1 });
  for (const [at, one] of planted.entries())
    await filed(await send(reportWith(one, `step${"ghijklmnopqrstuvwxyz"[at]}`)), 1);
  const kept = (await worker.dump("crash_groups")) + JSON.stringify(github.calls);
  for (const { secret } of planted) expect(kept).not.toContain(secret);
  expect(github.issues.at(-1).body).toContain(USEFUL_FRAME);
});

test("a report's text stays inside its code block", () => {
  const text = "```\n@octocat fixes #12 GH-3\n````";
  const { title, body } = issueText({
    ...crash(`@team #1 ${text}`),
    stack: text,
    signature: "ab",
    count: 1,
    lastSeenAt: 0,
  });
  expect(title + body).not.toMatch(/[@#]|GH-\d/);
  expect(body.match(/`+/g)).toEqual(["```", "```", "```", "```"]);
});

test("the App's key is read however it was stored", async () => {
  const pem = github.settings.FOXGATE_GITHUB_PRIVATE_KEY;
  const pkcs8 = github.privateKey.export({ type: "pkcs8", format: "pem" });
  for (const key of [
    pkcs8,
    `\ufeff${pem.replaceAll("\n", "\r\n")}`,
    JSON.stringify(pem),
    pem.replaceAll("\n", " "),
    btoa(pem),
  ]) {
    const [head, claims, signature] = (await signAppJwt("42", key)).split(".");
    expect(
      verify("sha256", Buffer.from(`${head}.${claims}`), github.publicKey, Buffer.from(signature, "base64url")),
    ).toBe(true);
  }
});

test("without GitHub it keeps groups, refuses bad input and limits senders", async () => {
  const alone = await startAlone("crash-reporter", {
    FOXGATE_CRASH_GROUPS_PER_HOUR: "1",
    FOXGATE_REPORTS_PER_MINUTE: "6",
  });
  onTestFinished(alone.stop);
  const outcome = async (body) => {
    const response = await alone.post("/report", body);
    return response.ok ? response.status : (await response.json()).error;
  };
  expect(await outcome("{")).toMatchObject({ code: "invalid_json" });
  expect((await outcome({ ...crash("a"), account: "b" })).message).toContain("account");
  expect(await outcome(crash("a".repeat(70_000)))).toMatchObject({ code: "too_large" });
  expect(await outcome(crash("First"))).toBe(202);
  expect((await outcome(crash("Second"))).message).toContain("new crash groups");
  expect(await outcome(crash("First"))).toBe(202);
  expect(Number((await alone.post("/report", crash("First"))).headers.get("retry-after"))).toBeGreaterThan(0);
  expect((await alone.read("/groups")).items).toMatchObject([{ message: "First", count: 2, issueUrl: null }]);
  expect((await fetch(`${alone.url}/groups`)).status).toBe(401);
});

test("the outbox outlives a restart, and says what is wrong meanwhile", async () => {
  const stateDir = makeTempDir();
  onTestFinished(() => removeDir(stateDir));
  const broken = await startAlone("crash-reporter", { ...github.settings, FOXGATE_GITHUB_PRIVATE_KEY: "no" }, stateDir);
  let signature = "";
  try {
    ({ signature } = await (await broken.post("/report", crash("Restart"))).json());
    await expect.poll(() => broken.dump("crash_groups"), PATIENTLY).toContain("Set FOXGATE_GITHUB_PRIVATE_KEY");
  } finally {
    await broken.stop();
  }
  onTestFinished((await startAlone("crash-reporter", github.settings, stateDir)).stop);
  await expect.poll(() => issuesOf(signature), PATIENTLY).toHaveLength(1);
});
