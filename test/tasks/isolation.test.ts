import { afterAll, beforeAll, expect, test } from "vitest";
import { type Site, startSite } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";

// It shows what it finds, leaves a mark in every store, and then shows what it finds again.
const PAGE = `<script src="/cached.js"></script><body><script type="module">
  const look = async () => ({
    cookie: document.cookie,
    local: localStorage.length,
    session: sessionStorage.length,
    databases: (await indexedDB.databases()).length,
    caches: (await caches.keys()).length,
    name: window.name,
  });
  const before = await look();
  document.cookie = "mark=1; max-age=3600";
  localStorage.mark = sessionStorage.mark = window.name = "mark";
  await new Promise((resolve) => { indexedDB.open("mark").onsuccess = resolve });
  await caches.open("mark");
  await fetch("/sign-in");
  await (await fetch("/cached.js")).text();
  document.body.textContent = JSON.stringify({ before, after: await look() });
</script>`;

const stack = await useSharedStack();
let site: Site;

beforeAll(async () => {
  site = await startSite({
    "/": PAGE,
    "/sign-in": { headers: { "set-cookie": "session=1; HttpOnly; Max-Age=3600" } },
    "/cached.js": { headers: { "content-type": "text/javascript", "cache-control": "max-age=3600" }, body: "0" },
  });
});
afterAll(() => site?.stop());

test("tasks share no cookies, storage or cache, one after another or at once", async () => {
  const account = await stack.createAccount();
  const run = () => account.run({ url: site.url, waitFor: { texts: ['"after"'] }, outputs: ["text"] });
  const tasks = [await run(), await run(), ...(await Promise.all([run(), run(), run()]))];
  for (const { result } of tasks) {
    expect(JSON.parse(result.text)).toEqual({
      before: { cookie: "", local: 0, session: 0, databases: 0, caches: 0, name: "" },
      after: { cookie: "mark=1", local: 1, session: 1, databases: 1, caches: 1, name: "mark" },
    });
  }
  const requestsFor = (wanted) => site.requests.filter(({ path }) => path === wanted);
  expect(requestsFor("/").map(({ headers }) => headers.cookie)).toEqual(tasks.map(() => undefined));
  // Each task asks for it twice, and only its own second request is answered from a cache.
  expect(requestsFor("/cached.js")).toHaveLength(tasks.length);
});
