import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { SecretsFile } from "./secrets.ts";

const folder = mkdtempSync(join(tmpdir(), "foxgate-secrets-"));
afterAll(() => rmSync(folder, { recursive: true }));

const SECRETS = { version: 1, masterKey: "a".repeat(64), adminToken: "fga_hunter2", nodes: [] };

function read(content) {
  writeFileSync(join(folder, "secrets.json"), content);
  return new SecretsFile(folder).values;
}

test.each([
  ["UTF-8", (text) => Buffer.from(text)],
  ["UTF-16LE", (text) => Buffer.from(text, "utf16le")],
  ["UTF-16BE", (text) => Buffer.from(text, "utf16le").swap16()],
])("a copy that Windows saved as %s is read, with a byte-order mark or without", (_name, encode) => {
  for (const mark of ["\ufeff", ""]) expect(read(encode(`${mark}${JSON.stringify(SECRETS)}\r\n`))).toEqual(SECRETS);
});

test.each([
  ["it is not valid JSON", JSON.stringify(SECRETS).replace(/\}$/, ",}")],
  ["its masterKey is missing or wrong", JSON.stringify({ ...SECRETS, masterKey: "hunter2" })],
])("a refusal says that %s, and quotes nothing", (cause, content) => {
  expect(() => read(content)).toThrow(cause);
  expect(() => read(content)).not.toThrow("hunter2");
});
