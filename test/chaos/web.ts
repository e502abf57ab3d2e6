import { setTimeout as sleep } from "node:timers/promises";
import { startSite } from "../support/index.ts";
import { Tally } from "./tally.ts";

export type Web = Awaited<ReturnType<typeof startWeb>>;

/** What the page of this name, and no other, says. */
export const contentOf = (name: string) => `The page of ${name}.`;

/** A framed page is whole with its own content, that of a frame from another site, and that of a script file. */
export const partsOf = (name: string) => [name, `${name}-frame`, `${name}-script`];

const PROSE = `<p>${"Enough prose that no browser is needed. ".repeat(20)}</p>`;
/** Too large to travel inside a callback. */
const BULK = PROSE.repeat(200);

/** The pages that jobs open and the receiver of their webhooks. It counts what really arrived. */
export async function startWeb(faults: Tally) {
  const effects = new Tally();
  const deliveries = new Tally();
  /** By the id of a task or batch: the type of each event, by its webhook-id. */
  const events = new Map<string, Map<string, string>>();

  const site = await startSite({
    "/page": async (_request, _response, { url, method }) => {
      const { name, ms, shape } = Object.fromEntries(new URLSearchParams(url.split("?")[1]));
      if (method === "POST") effects.add(name);
      await sleep(Number(ms ?? 0));
      if (shape === "framed") {
        const [, frame, script] = partsOf(name);
        const frameUrl = `${site.url.replace("127.0.0.1", "localhost")}/page?name=${frame}&ms=${Math.round(ms / 4)}`;
        return `<h1>${contentOf(name)}</h1><iframe src="${frameUrl}"></iframe><script src="/script?${script}"></script>`;
      }
      if (shape !== "scripted") return `<h1>${contentOf(name)}</h1>${shape === "large" ? BULK : PROSE}`;
      const script = `root.textContent = atob("${btoa(contentOf(name))}")`;
      return `<noscript>Please enable JavaScript.</noscript><div id="root"></div><script>${script}</script>`;
    },
    "/script": async (_request, _response, { url }) => {
      await sleep(300);
      const body = `document.write("<p>${contentOf(url.split("?")[1])}")`;
      return { headers: { "content-type": "text/javascript" }, body };
    },
    "/silent": () => new Promise(() => {}),
    "/hook": (_request, _response, { headers, body }) => {
      const eventId = headers["webhook-id"];
      if (deliveries.add(eventId) === 1 && deliveries.size % 20 === 0) {
        faults.add("webhook refused");
        return { status: 500 };
      }
      const { type, data } = JSON.parse(body);
      events.set(data.id, (events.get(data.id) ?? new Map()).set(eventId, type));
      return { status: 204 };
    },
  });

  return {
    effects,
    hookUrl: `${site.url}/hook`,
    silentUrl: `${site.url}/silent`,
    pageUrl: (name: string, options = {}) => `${site.url}/page?${new URLSearchParams({ name, ...options })}`,
    /** Repeats of one event count once. */
    eventsOf: (id: string) => [...(events.get(id)?.values() ?? [])],
    stop: site.stop,
  };
}
