import { expect, test } from "vitest";
import { PoolStore } from "./pool-store.ts";
import { kindOf, TaskLines } from "./task-lines.ts";
import { storageInMemory } from "./testing/storage.ts";

const needs = { slot: "browser", engine: null, capabilities: ["pdf", "trace"] };
const result = { inline: "sealed result" };
const task = (id: string, phase: string, more = {}) => ({
  kind: "task",
  id,
  accountId: "a",
  host: "x",
  needs,
  phase,
  dueAt: 5,
  ...more,
});

test("jobs that schema 1 stored keep their state, order, requests and results, and only those on nodes are loaded", () => {
  const jobs = [
    task("reserved", "reserved"),
    task("first", "queued"),
    task("second", "queued"),
    task("html", "queued", { host: null }),
    task("running", "running"),
    task("ended", "ended", { ending: { status: "succeeded", at: 1, result } }),
    task("opening", "reserved", { kind: "session" }),
    task("closed", "ended", { kind: "session", ending: { reason: "idle" } }),
  ];
  const storage = storageInMemory();
  storage.kv.put("schemaVersion", 1);
  storage.sql.exec("CREATE TABLE jobs (seq INTEGER PRIMARY KEY, state TEXT NOT NULL, spec TEXT)");
  for (const job of jobs)
    storage.sql.exec("INSERT INTO jobs VALUES (NULL, ?, ?)", JSON.stringify(job), JSON.stringify({ inline: job.id }));

  const store = new PoolStore(storage);
  expect(store.onNodes()).toMatchObject([jobs[4], jobs[6]]);
  expect(store.usage.of("a")).toMatchObject({ queued: 4, running: 1, sessions: 1, ended: 2 });
  expect(store.due("reserved", 9)).toMatchObject([jobs[0]]);
  expect(store.due("queued", 9)).toMatchObject(jobs.slice(1, 4));
  expect(store.specOf(store.get("second"))).toEqual({ inline: "second" });
  expect(store.get("ended").ending).toEqual({ status: "succeeded", at: 1 });
  expect(store.savedEnds(9, 1000)).toMatchObject([jobs[5], jobs[7]]);
  expect(store.savedEnds(9, 1)).toMatchObject([jobs[5]]);

  const lines = new TaskLines(storage.sql);
  const order = jobs.slice(1, 4).map(() => {
    const id = lines.next({ accountId: "a", kind: kindOf(needs) }, []);
    lines.remove(store.get(id));
    return id;
  });
  expect(order).toEqual(["first", "html", "second"]);
});
