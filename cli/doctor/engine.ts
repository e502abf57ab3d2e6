import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { pino } from "pino";
import type { Page } from "playwright-core";
import type { Engine } from "../../pool/browser-node/browsers/engines/types.ts";
import { BrowserPool } from "../../pool/browser-node/browsers/pool.ts";
import { describeSandbox, sandboxWarning } from "../../pool/browser-node/browsers/sandbox/protection.ts";
import { openEgress } from "../../pool/browser-node/network/egress/egress.ts";
import { Route } from "../../pool/browser-node/network/egress/route.ts";
import { EgressRules } from "../../pool/browser-node/network/egress/rules.ts";
import { parseAllowList } from "../../protocol/address-policy.ts";
import type { Finding } from "./check.ts";
import { describeFonts } from "./fonts.ts";

const DEADLINE_MS = 120_000;
const PAGE = "<h1></h1><script>document.querySelector('h1').textContent = 6 * 7</script>";

interface Site {
  server: Server;
  host: string;
  connections: number;
}

async function openSite(): Promise<Site> {
  const server = createServer((_request, response) => response.setHeader("content-type", "text/html").end(PAGE));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const site = { server, host: `127.0.0.1:${(server.address() as AddressInfo).port}`, connections: 0 };
  server.on("connection", () => site.connections++);
  return site;
}

/** What the browser must do, by name and in order. Each throws if it does not. */
function stepsFor(page: Page, allowed: Site, forbidden: Site): Record<string, () => Promise<unknown>> {
  return {
    page: () => page.goto(`http://${allowed.host}/`),
    async script() {
      if ((await page.textContent("h1")) !== "42") throw new Error("the page's script did not run");
    },
    async screenshot() {
      if ((await page.screenshot()).toString("latin1", 1, 4) !== "PNG") throw new Error("it is not a PNG");
    },
    async egress() {
      await page.evaluate(`fetch("http://${forbidden.host}/", { mode: "no-cors" }).then(() => {}, () => {})`);
      if (forbidden.connections > 0) throw new Error("the browser reached an address that is not allowed");
    },
  };
}

/** For an engine that has been tried. */
export function describeProtection({ offer }: Engine): Finding {
  const [state, warning] = [describeSandbox(offer), sandboxWarning(offer)];
  if (warning) return { status: "warning", detail: warning };
  return state.startsWith("on") ? state : { status: "warning", detail: `${state}: FOXGATE_BROWSER_SANDBOX is off` };
}

/** Launches the engine as a node would, and drives it against two sites of its own on loopback. */
export async function tryEngine(engine: Engine, tempDir: string): Promise<{ summary: string; fonts: Finding }> {
  const [allowed, forbidden] = await Promise.all([openSite(), openSite()]);
  const pool = new BrowserPool({
    engines: [engine],
    slots: 1,
    openEgress,
    logger: pino({ enabled: false }),
    tempDir,
  });
  const signal = AbortSignal.timeout(DEADLINE_MS);
  signal.addEventListener("abort", () => void pool.close());
  let current = "launch";
  try {
    await pool.warmUp();
    const { page, egress } = await pool.lease({ engine: engine.offer.name }, signal);
    egress.bind(new Route(new EgressRules(parseAllowList(allowed.host))));
    const steps = stepsFor(page, allowed, forbidden);
    if (engine.offer.capabilities.includes("pdf")) steps.pdf = () => page.pdf();
    for (const [name, step] of Object.entries(steps)) {
      current = name;
      await step();
    }
    current = "fonts";
    const summary = `${engine.offer.version ?? "unknown version"}: ${Object.keys(steps).join(", ")}`;
    return { summary, fonts: await describeFonts(page, engine.offer.name) };
  } catch (error) {
    throw new Error(`${current}: ${signal.aborted ? "no answer in time" : (error as Error).message}`);
  } finally {
    await pool.close();
    for (const { server } of [allowed, forbidden]) server.close().closeAllConnections();
  }
}
