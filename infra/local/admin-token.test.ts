import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { adminTokenOf, noteAdminToken, rotateAdminToken } from "./admin-token.ts";
import { SecretsFile } from "./secrets.ts";

/** Each call reads the file anew, as each start and each command does. */
function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), "foxgate-secrets-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return {
    start(given?: string) {
      const warning = noteAdminToken(new SecretsFile(folder), given);
      return { warning, token: adminTokenOf(new SecretsFile(folder), given) };
    },
    rotate: () => rotateAdminToken(new SecretsFile(folder)).givenToken,
  };
}

const NAMES_ROTATE = expect.stringContaining("secrets rotate");

test("a token that the operator brings in stays, while a rotation ends the one that it set aside", () => {
  const { start, rotate } = newFolder();
  const old = start();
  expect(old.warning).toBeUndefined();
  expect(start("mine")).toEqual({ token: "mine", warning: NAMES_ROTATE });
  expect(start()).toEqual({ token: old.token, warning: NAMES_ROTATE });
  start("mine");
  expect(rotate()).toBe("kept");
  expect(start("mine")).toEqual({ token: "mine", warning: undefined });
  expect([start().token, start(old.token).token]).not.toContain(old.token);
});

test("a token that has always come from the environment draws no warning, and a rotation ends it", () => {
  const { start, rotate } = newFolder();
  expect([start("mine").warning, start("mine").warning]).toEqual([undefined, undefined]);
  expect(rotate()).toBe("ended");
  expect(start("mine")).toEqual({ token: expect.stringMatching(/^fga_/), warning: NAMES_ROTATE });
  expect(start("another").token).toBe("another");
});
