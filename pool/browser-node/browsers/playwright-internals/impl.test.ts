import { expect, test } from "vitest";
import { implOf } from "./impl.ts";

test("an object that Playwright has dropped reads as closed, which a task takes for a crash", async () => {
  const { request } = await import("playwright-core");
  const context = await request.newContext();
  expect(implOf(context)).toBeTypeOf("object");
  await context.dispose();
  expect(() => implOf(context)).toThrow("has been closed");
});
