import { setTimeout as sleep } from "node:timers/promises";
import { startSite } from "../support/site.ts";
import { AT_ONCE, type Contender, findBrowser, startFoxgate, startPlaywright } from "./contenders.ts";

const ROUNDS = 5;
const IDLE_MS = 600;
const TASKS_PER_ROUND = 24;

const paragraphs = Array.from({ length: 300 }, (_, at) => `<p>Paragraph ${at}</p>`).join("");
const site = await startSite({ "/": `${paragraphs}<script>document.body.append("built " + location.search)</script>` });
let serial = 0;

async function renderChecked(contender: Contender) {
  const query = `?n=${++serial}`;
  const html = await contender.render(`${site.url}/${query}`);
  if (!html.includes(`built ${query}<`)) throw new Error(`${contender.name} returned the wrong page.`);
}

async function latencyMs(contender: Contender) {
  await sleep(IDLE_MS);
  const start = performance.now();
  await renderChecked(contender);
  return performance.now() - start;
}

async function pagesPerSecond(contender: Contender) {
  let left = TASKS_PER_ROUND;
  const start = performance.now();
  const work = async () => {
    while (left-- > 0) await renderChecked(contender);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return (TASKS_PER_ROUND * 1000) / (performance.now() - start);
}

const median = (values: number[]) => values.toSorted((left, right) => left - right)[values.length >> 1];

const browser = await findBrowser();
const contenders = [await startFoxgate(), await startPlaywright(browser)];
try {
  for (const contender of contenders) await pagesPerSecond(contender);
  console.log(`Chromium ${browser.version}`);
  for (const [measure, rounds] of [
    [latencyMs, 3 * ROUNDS],
    [pagesPerSecond, ROUNDS],
  ] as const) {
    const samples = contenders.map((): number[] => []);
    for (let round = 0; round < rounds; round++) {
      for (const [at, contender] of contenders.entries()) samples[at].push(await measure(contender));
    }
    const [ours, theirs] = samples.map(median);
    console.log(
      `${measure.name}: Foxgate ${ours.toFixed(1)}, Playwright ${theirs.toFixed(1)}, ratio ${(ours / theirs).toFixed(2)}`,
    );
  }
} finally {
  await Promise.all([...contenders.map((contender) => contender.stop()), site.stop()]);
  browser.stop();
}
