import { pino } from "pino";
import { afterAll, afterEach, describe, expect } from "vitest";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import type { Engine } from "../../pool/browser-node/browsers/engines/types.ts";
import { BrowserPool } from "../../pool/browser-node/browsers/pool.ts";
import { TEST_DATA_DIR } from "../../pool/browser-node/browsers/testing/rig.ts";
import type { ContextRequest } from "../../pool/browser-node/browsers/types.ts";
import { openEgress } from "../../pool/browser-node/network/egress/egress.ts";
import { Route } from "../../pool/browser-node/network/egress/route.ts";
import { EgressRules } from "../../pool/browser-node/network/egress/rules.ts";
import { runActions } from "../../pool/browser-node/page/actions/run-list.ts";
import { type ActionScope, createActionScope } from "../../pool/browser-node/page/actions/scope.ts";
import { actionsSchema } from "../../protocol/actions.ts";
import { parseAllowList } from "../../protocol/address-policy.ts";
import { makeTempDir, removeDir, startSite } from "./index.ts";
import { tierOf } from "./tiers.ts";

/** Runs in a page. */
async function readPicture([base64, points]: [string, number[][]]) {
  const image = Object.assign(new Image(), { src: `data:image/png;base64,${base64}` });
  await image.decode();
  const colours = points.map(([x, y]) => {
    const pen = new OffscreenCanvas(1, 1).getContext("2d");
    pen.drawImage(image, -x, y < 0 ? -y - image.height : -y);
    const [red, green, blue, alpha] = pen.getImageData(0, 0, 1, 1).data;
    return alpha === 0 ? "clear" : [red, green, blue].map((part) => (part >> 4).toString(16)).join("");
  });
  return { width: image.width, height: image.height, colours };
}

/** Runs actions on pages that a test gives as HTML, in one browser for a whole suite. */
export function useDriver(engine: Engine) {
  const { signal } = new AbortController();
  const tempDir = makeTempDir();
  const pool = new BrowserPool({ engines: [engine], slots: 1, openEgress, logger: pino({ enabled: false }), tempDir });
  const files: Buffer[] = [];
  const artifacts = { add: (bytes, label) => ({ url: `${files.push(bytes) - 1}`, bytes: bytes.length, ...label }) };
  let served = { body: "", headers: {} };
  let starting: ReturnType<typeof startSite> | undefined;
  let scope: ActionScope | undefined;

  async function close() {
    await scope?.lease.release();
    scope = undefined;
  }
  afterEach(close);
  afterAll(async () => {
    await Promise.all([pool.close(), starting?.then((site) => site.stop())]);
    removeDir(tempDir);
  });

  const attempt = (...actions) =>
    runActions(scope, { actions: actionsSchema.parse(actions), stopOnError: true }, { artifacts, signal });

  /** The last action's value. */
  async function run(...actions) {
    const results = await attempt(...actions);
    expect(results.at(-1).error, `actions[${results.length - 1}]`).toBeUndefined();
    return results.at(-1).value;
  }

  const file = async (action) => Buffer.from(files[(await run(action)).url]);

  return {
    pool,
    attempt,
    run,
    file,
    scope: () => scope,
    js: (script: string) => run({ type: "evaluate", script }),
    /** With an identity, it opens a new context. */
    async open(body: string, identity?: Partial<ContextRequest>, headers = {}) {
      served = { body, headers: { "content-type": "text/html; charset=utf-8", ...headers } };
      starting ??= startSite({ "*": () => served });
      const site = await starting;
      if (identity) await close();
      if (!scope) {
        const lease = await pool.lease({ engine: engine.offer.name, ...identity }, signal);
        const route = new Route(new EgressRules(parseAllowList(`127.0.0.1:${site.port}`)));
        lease.egress.bind(route);
        scope = createActionScope({ lease, route, tempDir });
      }
      await run({ type: "navigate", url: site.url });
    },
    async failure(action) {
      const [{ error }] = await attempt(action);
      return error && { code: error.code, message: error.message, ...error.details };
    },
    /** A screenshot's size, and its colours at some points as `f00`. A negative y counts from the bottom. */
    async picture(options: object, ...points: number[][]) {
      const bytes = await file({ type: "screenshot", ...options });
      return scope.tabs.active.page.evaluate(readPicture, [bytes.toString("base64"), points]);
    },
  };
}

export const installed = await discoverEngines({ engine: "auto", dataDir: TEST_DATA_DIR });

export function onEachEngine(suite: (driver: ReturnType<typeof useDriver>, isChromium: boolean) => void): void {
  for (const engine of installed) {
    const { name } = engine.offer;
    describe(name, tierOf(name), () => suite(useDriver(engine), name === "chromium"));
  }
}
