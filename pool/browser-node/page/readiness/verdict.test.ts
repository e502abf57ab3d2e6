import { expect, test } from "vitest";
import { patienceFor } from "./verdict.ts";

const PROSE = "A sentence that a reader came for. ".repeat(15);
const content = (text = "", signs = {}) => ({ text: text && `${text}\n`, hasProse: text !== "", ...signs });
const patience = (details, circumstances = {}) =>
  patienceFor(
    { body: content(), parts: [], hasScripts: true, hasTimers: true, inlineScripts: [], ...details },
    { statusCode: 200, ...circumstances },
  );

test.each([
  "Loading",
  "Loading your orders...",
  "Acme\nloading 40%",
  "One moment",
  "Wird geladen",
  "Ladataan…",
  "{{ title }}",
])("a page that says %j is waited for", (text) => expect(patience({ body: content(text) })).toBe(3000));

test.each(["Hello", "Loading dock: open from nine", "Downloading is free", `${PROSE}\nLoading…`])(
  "a page that says %j is complete",
  (text) => expect(patience({ body: content(text) })).toBeUndefined(),
);

test("a shell is given time only as far as something can still fill it", () => {
  const idle = { hasTimers: false };
  expect(patience({ ...idle, hasScripts: false })).toBeUndefined();
  expect(patience(idle)).toBe(500);
  expect(patience({ inlineScripts: ["setTimeout(render, 4000); setTimeout(logOut, 60000)"] })).toBe(4500);
  expect(patience(idle, { hasLoadedScript: true })).toBe(3000);
  expect(patience({ ...idle, inlineScripts: ["new WebSocket(feed)"] })).toBe(3000);
});

test("an empty mount point counts unless real content lies beside it", () => {
  const part = (role, text) => ({ ...content(text), role });
  const beside = (...parts) => patience({ body: content(PROSE), parts });
  expect([beside(part("app")), beside(part("mount")), beside(part("app"), part("article", PROSE))]).toEqual([
    3000,
    undefined,
    undefined,
  ]);
});

test.each([
  ["setTimeout(() => location.replace('/next'), 5e3)", 6500],
  ["function go() { document.forms[0].submit() } setTimeout(go, 300)", 6500],
  ["fetch('/login').then(() => { location.href = '/next' })", 500],
  ["setTimeout(() => { location.href = '/logout' }, 600000)", undefined],
  ["button.addEventListener('click', () => { location = '/next' })", undefined],
  ["if (location == start) setTimeout(count, 100)", undefined],
])("a short page with the script %s gets %s ms to leave", (script, expected) => {
  expect(patience({ body: content("Thank you"), inlineScripts: [script] })).toBe(expected);
});
