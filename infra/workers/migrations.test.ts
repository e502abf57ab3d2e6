import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { makeTempDir, removeDir } from "../../test/support/index.ts";
import { startWorker } from "../../test/support/worker.ts";
import { PACKAGE_ROOT } from "../package-root.ts";
import { applyMigrations } from "./migrations.ts";

test("migrations apply once, whole or not at all, and never to newer data", async () => {
  const folder = makeTempDir();
  onTestFinished(() => removeDir(folder));
  const worker = await startWorker(join(PACKAGE_ROOT, "test/stack/echo-worker"));
  onTestFinished(() => worker.stop());
  const db = worker.bindings.DB;
  const write = (name, ...statements) =>
    writeFileSync(join(folder, name), statements.join("--> statement-breakpoint\n"));
  const column = async (sql) => (await db.prepare(sql).raw()).flat();

  write("0000_first.sql", "CREATE TABLE notes (text TEXT);", "INSERT INTO notes VALUES ('a; b');", "-- the end");
  await applyMigrations(db, folder);
  write("0001_second.sql", "INSERT INTO notes VALUES ('c');", "INSERT INTO missing VALUES (1);");
  await expect(applyMigrations(db, folder)).rejects.toThrow(/0001_second.sql failed.*no such table/);
  expect(await column("SELECT text FROM notes")).toEqual(["a; b"]);

  write("0001_second.sql", "INSERT INTO notes VALUES ('c');\nINSERT INTO notes VALUES ('d');");
  await applyMigrations(db, folder);
  expect(await column("SELECT text FROM notes")).toEqual(["a; b", "c", "d"]);
  expect(await column("SELECT name FROM d1_migrations ORDER BY id")).toEqual(["0000_first.sql", "0001_second.sql"]);

  rmSync(join(folder, "0001_second.sql"));
  await expect(applyMigrations(db, folder)).rejects.toThrow(/newer Foxgate.*0001_second.sql/);
});
