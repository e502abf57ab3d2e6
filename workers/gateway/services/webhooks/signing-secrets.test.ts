import { expect, test } from "vitest";
import { OVERLAP_MS, signingSecrets, withNewSecret } from "./signing-secrets.ts";

test("each replaced secret signs for a day of its own", () => {
  const text = withNewSecret(withNewSecret("a", "b", 0), "c", 1000);
  const signing = [OVERLAP_MS - 1, OVERLAP_MS, OVERLAP_MS + 1000].map((now) => signingSecrets(text, now));
  expect(signing).toEqual([["c", "a", "b"], ["c", "b"], ["c"]]);
});

test("many rotations in a day keep the first secret and the latest", () => {
  const text = [..."bcdefgh"].reduce((stored, secret) => withNewSecret(stored, secret, 0), "a");
  expect(signingSecrets(text, 1)).toEqual(["h", "a", "e", "f", "g"]);
});
