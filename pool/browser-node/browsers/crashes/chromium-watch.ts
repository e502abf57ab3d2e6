import { setTimeout as sleep } from "node:timers/promises";
import type { Browser, BrowserContext } from "playwright-core";
import { ignore, within } from "../../support/waiting.ts";
import { type DroppedDocument, followChromiumTabs, rootSessionOf } from "../playwright-internals/crashes.ts";
import type { DevTools } from "../playwright-internals/devtools.ts";
import { contextIdOf } from "../playwright-internals/targets.ts";
import { isAlive, isInGroup, zygotesOf } from "./liveness.ts";
import type { CrashWatch } from "./watch.ts";

/** Chromium would start these again, but the requests, cookies and storage of every context are gone with them. */
const VITAL: Record<string, string> = {
  "network.mojom.NetworkService": "network",
  "storage.mojom.StorageService": "storage",
};
/** Chromium counts in this bucket when it tidies up after a renderer that has died, and never after a planned exit. */
const DEATHS = { name: "BrowserRenderProcessHost.Cleanup.DelayReason", bucket: 10 };
/** For the page to say that it removed the frame, or sent it elsewhere. */
const EXPLANATION_MS = 100;
/** Longer than the news of a crash is held back while its cause is awaited. */
const HELD_BACK_MS = 150;
const BUSY_PAGE_MS = 2000;
const LISTING_PAUSE_MS = 20;
const MOST_LISTINGS = 50;

interface ProcessInfo {
  type: string;
  id: number;
}

/**
 * When the process that was to show a document dies first, Chromium reports no crash: it drops the navigation just as
 * if the page had called `stop()`, and the page loads without its frame. So a dropped document counts as a crash if a
 * renderer has died since it was asked for.
 */
export class ChromiumWatch implements CrashWatch {
  readonly #root: DevTools;
  /** What an outcome must wait for, with the context that it concerns, if only one. */
  readonly #inquiries = new Map<Promise<void>, string | undefined>();
  readonly #vital = new Map<number, string>();
  #gpu: number | undefined;
  #seesProcesses = false;
  #drawingFailures = 0;
  #rendererDeaths = 0;

  constructor(browser: Browser) {
    this.#root = rootSessionOf(browser);
    followChromiumTabs(browser, {
      onRequest: () => this.#rendererDeaths,
      onDropped: (document) => this.#holdOutcomes(this.#inquire(document), document.contextId),
    });
    this.#root.on("Target.targetCrashed", () => this.#holdOutcomes(sleep(HELD_BACK_MS)));
  }

  /** Learns the shared processes, which may still be starting. */
  async start(leader: number): Promise<void> {
    let processes = await this.#listProcesses();
    for (let listings = 1; !processes.some(({ type }) => VITAL[type]) && listings < MOST_LISTINGS; listings++)
      processes = await sleep(LISTING_PAUSE_MS).then(() => this.#listProcesses());
    const main = processes.find(({ type, id }) => type === "browser" && isInGroup(id, leader));
    if (!main) return;
    this.#seesProcesses = true;
    this.#gpu = processes.find(({ type }) => type === "GPU")?.id;
    for (const { type, id } of processes) if (VITAL[type]) this.#vital.set(id, VITAL[type]);
    for (const id of zygotesOf(main.id)) this.#vital.set(id, "zygote");
  }

  /** Called now and then. It settles when the browser answers. */
  async refresh(): Promise<void> {
    this.drawingFailures();
    await this.#countRendererDeaths();
    if (this.#seesProcesses) this.#gpu ??= (await this.#listProcesses()).find(({ type }) => type === "GPU")?.id;
  }

  deadProcess(): string | undefined {
    return this.#vital.entries().find(([pid]) => !isAlive(pid))?.[1];
  }

  drawingFailures(): number {
    if (this.#gpu !== undefined && !isAlive(this.#gpu)) {
      this.#gpu = undefined;
      this.#drawingFailures++;
    }
    return this.#drawingFailures;
  }

  async catchUp(context: BrowserContext): Promise<boolean> {
    try {
      const id = contextIdOf(context);
      const answer = (await this.#root.send("Target.getBrowserContexts")) as { browserContextIds: string[] };
      await Promise.all(this.#inquiries.keys().filter((inquiry) => (this.#inquiries.get(inquiry) ?? id) === id));
      return answer.browserContextIds.includes(id);
    } catch {
      return false;
    }
  }

  #holdOutcomes(work: Promise<void>, contextId?: string): void {
    const inquiry: Promise<void> = work.catch(ignore).finally(() => this.#inquiries.delete(inquiry));
    this.#inquiries.set(inquiry, contextId);
  }

  async #listProcesses(): Promise<ProcessInfo[]> {
    const { processInfo } = (await this.#root.send("SystemInfo.getProcessInfo")) as { processInfo: ProcessInfo[] };
    return processInfo.filter(({ id }) => id > 0);
  }

  async #countRendererDeaths(): Promise<number> {
    type Answer = { histogram: { buckets: { low: number; count: number }[] } };
    // There is no such histogram until something has been counted in it.
    const answer = (await this.#root.send("Browser.getHistogram", { name: DEATHS.name }).catch(ignore)) as Answer;
    this.#rendererDeaths = answer?.histogram.buckets.find(({ low }) => low === DEATHS.bucket)?.count ?? 0;
    return this.#rendererDeaths;
  }

  async #inquire(document: DroppedDocument): Promise<void> {
    if ((await this.#countRendererDeaths()) <= document.mark) return;
    await sleep(EXPLANATION_MS);
    if ((await within(document.isMissed(), BUSY_PAGE_MS)) ?? true) document.crashPage();
  }
}
