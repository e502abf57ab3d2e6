// A click and a snapshot through the API, against the same two calls in this process. The two take turns.
import { discoverEngines } from "../../pool/browser-node/engines/discover.ts";
import { bodyOf, makeTempDir, removeDir, startSite, startStack } from "../support/index.ts";

const ROUNDS = 60;
const WARM_UP = 10;

const paragraphs = Array.from({ length: 300 }, (_, index) => `<p>Paragraph ${index}, <a href="#">a link</a>`);
const site = await startSite({
  "/": `<button onclick="this.dataset.n++" data-n="0">Go</button>${paragraphs.join("")}`,
});
const stack = await startStack({ env: { FOXGATE_ENGINE: "chromium" } });
const folder = makeTempDir();
const [engine] = await discoverEngines({ engine: "chromium", dataDir: stack.dataDir });
const { browserType, options } = await engine.planLaunch({ identity: {}, folder, deadEnd: new URL(site.url) });
const browser = await browserType.launch({ ...options, proxy: undefined });
try {
  const account = await stack.createAccount();
  const { id } = bodyOf(await account.post("/v1/sessions", { url: site.url }));
  const page = await browser.newPage();
  await page.goto(site.url);
  const actions = [{ type: "click", selector: "button" }, { type: "snapshot" }];
  const contenders = {
    async api() {
      const { results } = bodyOf(await account.post(`/v1/sessions/${id}/actions`, { actions }));
      if (!results[1]?.ok) throw new Error(JSON.stringify(results));
    },
    async inProcess() {
      await page.locator("button").click();
      await page.ariaSnapshot({ mode: "ai" });
    },
  };
  const times = { api: [], inProcess: [] };
  for (let round = -WARM_UP; round < ROUNDS; round++) {
    for (const [name, run] of Object.entries(contenders)) {
      const startedAt = performance.now();
      await run();
      if (round >= 0) times[name].push(performance.now() - startedAt);
    }
  }
  const [api, inProcess] = Object.values(times).map((list) => list.sort((a, b) => a - b)[ROUNDS / 2]);
  console.log(`API ${api.toFixed(0)} ms, in process ${inProcess.toFixed(0)} ms, ratio ${(api / inProcess).toFixed(2)}`);
} finally {
  await Promise.all([browser.close(), stack.stop(), site.stop()]);
  removeDir(folder);
}
