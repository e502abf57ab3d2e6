import { afterAll, beforeAll, expect, test } from "vitest";
import { type Site, startSite, type TestAccount } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { redirect, typed } from "./fixtures.ts";

const stack = await useSharedStack();
let account: TestAccount;
let site: Site;

// Each promise settles only if its element, far from the corner that is drawn, counts as on screen.
const ON_SCREEN = `
  const seen = (element) => new Promise((resolve) => {
    new IntersectionObserver(([{ isIntersecting }]) => isIntersecting && resolve(), { threshold: 1 }).observe(element);
  });
  const frames = async () => { for (let left = 5; left > 0; left--) await new Promise(requestAnimationFrame) };`;
const FRAME = `<p id="inner">Framed</p><script>${ON_SCREEN} seen(inner).then(frames).then(() => parent.postMessage(1, "*"))</script>`;
const page = (
  otherSite,
) => `<!doctype html><style>.far { position: absolute; right: 0; bottom: 0; width: 200px }</style>
  <div class="far">
    <img id="lazy" loading="lazy" src="/dot.svg"><p id="skipped" style="content-visibility: auto">Shown when near</p>
    <iframe loading="lazy" width="150" height="80" src="${otherSite}/frame"></iframe>
  </div>
  <script>${ON_SCREEN}
    const painted = new Promise((resolve) => new PerformanceObserver(resolve).observe({ type: "largest-contentful-paint", buffered: true }));
    const framed = new Promise((resolve) => addEventListener("message", resolve));
    let resizes = 0;
    addEventListener("resize", () => resizes++);
    Promise.all([seen(skipped), lazy.decode(), framed, painted]).then(frames).then(() => {
      const { x, y } = skipped.getBoundingClientRect();
      const facts = [innerWidth, innerHeight, outerWidth, outerHeight, screen.width, visualViewport.width, visualViewport.height,
        devicePixelRatio, document.visibilityState, document.hasFocus(), document.elementFromPoint(x + 5, y + 5).id, resizes];
      document.body.insertAdjacentHTML("afterbegin", "<h1>" + facts.join(" ") + "</h1>");
    });
  </script>`;

beforeAll(async () => {
  site = await startSite();
  account = await stack.createAccount();
  const otherSite = site.url.replace("127.0.0.1", "localhost");
  Object.assign(site.routes, {
    "/page": page(otherSite),
    "/frame": FRAME,
    "/dot.svg": typed("image/svg+xml", '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'),
    "/leave": `<script>location = "${site.url}/page"</script>`,
    "/hop": redirect(`${otherSite}/leave`),
  });
});
afterAll(() => site?.stop());

test.for([
  { name: "at the default size", path: "/page", size: "1280 720" },
  { name: "at its own size", path: "/page", size: "800 600", viewport: { width: 800, height: 600 } },
  { name: "reached through another site", path: "/hop", size: "1280 720" },
])("a page $name reads the same whether or not it is drawn", async ({ path, size, viewport }) => {
  async function textWith(outputs) {
    const task = await account.run({ url: site.url + path, viewport, outputs, waitFor: { selectors: ["h1"] } });
    expect(task.error).toBeNull();
    return task.result.text;
  }
  const drawn = await textWith(["text", "screenshot"]);
  expect(drawn).toMatch(new RegExp(`^${size} .* skipped 0\\s+Shown when near\\s+Framed$`));
  expect(await textWith(["text"])).toBe(drawn);
});
