// The parts that set Foxgate against Playwright in this process, and against Browserless.
import { bodyOf } from "../support/client.ts";
import { startSite } from "../support/site.ts";
import { startBrowserless } from "./browserless.ts";
import {
  AT_ONCE,
  type Contender,
  fetchChecked,
  findBrowser,
  HTTP_AT_ONCE,
  startFoxgate,
  startPlaywright,
} from "./contenders.ts";
import { check, inTurns, type Options, repeat, steadyRate, stopping, timeMs } from "./measure.ts";
import { DOCS_SAMPLE, type Page, startPages } from "./pages.ts";
import { cpuProfile } from "./processes.ts";
import { notes, printRatio } from "./report.ts";

/** Long enough for the last contender to close its page and make the next. */
const PAUSE_MS = 600;

async function startRace({ quick, browserless: folder }: Options) {
  await using parts = new AsyncDisposableStack();
  const binary = parts.use(stopping(await findBrowser()));
  const pages = parts.use(stopping(await startPages()));
  const foxgate = parts.use(stopping(await startFoxgate()));
  const playwright = parts.use(stopping(await startPlaywright(binary)));
  const browserless = folder ? parts.use(stopping(await startBrowserless(folder, binary))) : undefined;
  const warmUp = (contender: Contender, tasks: number) =>
    repeat(quick ? AT_ONCE : tasks, AT_ONCE, () => fetchChecked(contender, pages.small()));
  await warmUp(foxgate.http, 500);
  await warmUp(foxgate.browser, 24);
  await warmUp(playwright, 24);
  if (browserless) await warmUp(browserless, AT_ONCE);
  const contenders: Contender[] = [foxgate.browser, playwright, ...(browserless ? [browserless] : [])];
  return Object.assign(parts.move(), { pages, foxgate, contenders });
}

export async function latency(options: Options): Promise<void> {
  await using race = await startRace(options);
  async function compare(name: string, rounds: number, pageAt: (index: number) => Page, targets = []) {
    const turns = { rounds: options.quick ? 3 : rounds, pauseMs: PAUSE_MS };
    const [ours, playwright, browserless] = await inTurns(race.contenders, turns, (contender, round) =>
      timeMs(() => fetchChecked(contender, pageAt(round))),
    );
    printRatio(`Idle latency, ${name}, ms`, ours, "Playwright", playwright, targets[0]);
    printRatio(`Idle latency, ${name}, ms`, ours, "Browserless", browserless, targets[1]);
  }
  await compare("small page", 21, race.pages.small, [{ atMost: 0.6 }, { atMost: 0.2 }]);
  if (race.pages.docs) await compare("Python docs", DOCS_SAMPLE, race.pages.docs);
}

export async function throughput(options: Options): Promise<void> {
  await using race = await startRace(options);
  const { foxgate, pages } = race;
  async function compare(name: string, rounds: number, tasks: number, pageAt: (index: number) => Page) {
    const turns = { rounds: options.quick ? 1 : rounds, pauseMs: PAUSE_MS };
    const [http, ours, playwright, browserless] = await inTurns([foxgate.http, ...race.contenders], turns, (one) => {
      const work = (index: number) => fetchChecked(one, pageAt(index));
      if (!one.runsScripts) return steadyRate(20 * tasks, HTTP_AT_ONCE, work);
      return steadyRate(one.name === "Browserless" ? DOCS_SAMPLE : tasks, AT_ONCE, work);
    });
    printRatio(`Browser tasks a second, ${name}`, ours, "Playwright", playwright, { atLeast: 0.9 });
    printRatio(`Browser tasks a second, ${name}`, ours, "Browserless", browserless, { atLeast: 3 });
    printRatio(`\`http\` tasks a second, ${name}`, http, "browser tasks", ours, { atLeast: 15 });
    for (const [one, count, atOnce] of [
      [foxgate.browser, tasks, AT_ONCE],
      [foxgate.http, 20 * tasks, HTTP_AT_ONCE],
    ] as const) {
      const work = () => repeat(count, atOnce, (index) => fetchChecked(one, pageAt(index)));
      notes.push(`CPU ms a task, ${one.name}, ${name}: ${await cpuProfile(foxgate.pid, count, work)}`);
    }
  }
  await compare("small page", 9, 2 * DOCS_SAMPLE, pages.small);
  if (pages.docs) await compare("Python docs", 5, 2 * DOCS_SAMPLE, pages.docs);
}

export async function session({ quick }: Options): Promise<void> {
  const paragraphs = Array.from({ length: 300 }, (_, at) => `<p>Paragraph ${at}, <a href="#">a link</a>`).join("");
  const button = `<button onclick="this.textContent = 'Clicks: ' + ++this.dataset.n" data-n="0">Go</button>`;
  await using site = stopping(await startSite({ "/": button + paragraphs }));
  await using binary = stopping(await findBrowser());
  await using foxgate = stopping(await startFoxgate());
  await using playwright = stopping(await startPlaywright(binary));
  const { id } = bodyOf(await foxgate.account.post("/v1/sessions", { url: site.url }));
  const page = await playwright.browser.newPage();
  await page.goto(site.url);

  async function throughApi(): Promise<string> {
    const actions = [{ type: "click", selector: "button" }, { type: "snapshot" }];
    return JSON.stringify(bodyOf(await foxgate.account.post(`/v1/sessions/${id}/actions`, { actions })).results[1]);
  }
  async function inProcess(): Promise<string> {
    await page.locator("button").click();
    return page.ariaSnapshot({ mode: "ai" });
  }
  const turns = { rounds: quick ? 10 : 100, warmUp: quick ? 2 : 20 };
  const [ours, theirs] = await inTurns([throughApi, inProcess], turns, (act, round) =>
    timeMs(async () => check((await act()).includes(`Clicks: ${round + 1}`), `${act.name} missed a click`)),
  );
  printRatio("A click and a snapshot in a session, ms", ours, "Playwright", theirs, { atMost: 1.3 });
}
