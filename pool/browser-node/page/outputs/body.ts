import type { CDPSession, Page, Response } from "playwright-core";
import { FailureError } from "../../../../protocol/errors.ts";
import { LIMITS } from "../../../../protocol/limits.ts";
import type { Artifact } from "../../../../protocol/outputs.ts";
import type { ContextLease } from "../../browsers/types.ts";
import { saysNothing } from "../../content/blank.ts";
import { typeOf } from "../../content/decode.ts";
import { fetchThrough } from "../../network/http/fetch.ts";
import { bodyLabel } from "../../network/messages.ts";
import { isRedirect, schemeDenied } from "../../network/redirects.ts";
import { pageTooLarge } from "../../support/failures.ts";
import { withoutFragment } from "../../support/urls.ts";
import { ignore } from "../../support/waiting.ts";
import { contextJar } from "../cookies.ts";
import { Downloads } from "../downloads.ts";
import type { TaskRun } from "../task-run.ts";
import { isAttachment } from "./answer.ts";
import { browsersCopy, type Copy, hasNoBody, wasDownloaded } from "./browsers-copy.ts";
import { readText } from "./document.ts";
import type { Arrival } from "./file.ts";

const CHUNK_BYTES = 1024 * 1024;
/** The page, and a file or a 204 that it went on to ask for. */
const KEPT_BODIES = 2;
const EMPTY = Buffer.alloc(0);

interface Paused {
  requestId: string;
  frameId: string;
  request: { url: string; method: string };
  responseStatusCode?: number;
  responseHeaders?: { name: string; value: string }[];
}

async function takeBody(session: CDPSession, requestId: string): Promise<Buffer> {
  const { stream: handle } = await session.send("Fetch.takeResponseBodyAsStream", { requestId });
  const chunks: Buffer[] = [];
  for (let size = 0; size <= LIMITS.outputBytes; size += chunks.at(-1)?.length ?? 0) {
    const { data, base64Encoded, eof } = await session.send("IO.read", { handle, size: CHUNK_BYTES });
    chunks.push(Buffer.from(data, base64Encoded ? "base64" : "utf8"));
    if (eof) return Buffer.concat(chunks);
  }
  throw pageTooLarge();
}

/** Gets the bytes behind a page as they were sent. A browser's own copy of a text has been decoded already. */
export class BodyRecorder {
  readonly #lease: ContextLease;
  readonly #run: TaskRun;
  readonly #bodies = new Map<string, Buffer>();
  readonly #downloads: Downloads;
  readonly #collectsFiles: boolean;
  #latest: Response | undefined;

  constructor(lease: ContextLease, run: TaskRun) {
    this.#lease = lease;
    this.#run = run;
    this.#downloads = new Downloads(run.route);
    this.#collectsFiles = run.task.actions?.some(({ type }) => type === "downloads") ?? false;
  }

  /** Before the page is opened. */
  async start(): Promise<void> {
    const { page, context, engine } = this.#lease;
    page.on("response", (response) => {
      if (response.request().isNavigationRequest() && response.frame() === page.mainFrame()) this.#latest = response;
    });
    page.on("download", (download) => {
      // Only a navigation's. Any other file is for the action `downloads`, which has limits of its own.
      if (withoutFragment(download.url()) === withoutFragment(this.#latest?.url() ?? "")) this.#downloads.add(download);
    });
    if (!this.#run.task.outputs.includes("body") || engine.name !== "chromium") return;
    const session = await context.newCDPSession(page);
    const { frameTree } = await session.send("Page.getFrameTree");
    session.on("Fetch.requestPaused", (paused) => {
      this.#record(session, paused, paused.frameId === frameTree.frame.id).catch((error: unknown) => {
        if (error instanceof FailureError) this.#run.deadline.abort(error);
        // What is left is a body that broke off, or a navigation that the page gave up.
        else
          session
            .send("Fetch.failRequest", { requestId: paused.requestId, errorReason: "ConnectionClosed" })
            .catch(ignore);
      });
    });
    await session.send("Fetch.enable", { patterns: [{ resourceType: "Document", requestStage: "Response" }] });
  }

  async read(page: Page, response: Response | undefined): Promise<Artifact> {
    const { task, artifacts } = this.#run;
    if (!response)
      return artifacts.add(Buffer.from(task.html ?? ""), bodyLabel({ "content-type": "text/html; charset=utf-8" }));
    return artifacts.add(await this.#bytesOf(page, response), bodyLabel(response.headers()));
  }

  /** A document is read from the browser's copy if it has one, so that nothing is asked for twice. */
  arrival(page: Page, response: Response | undefined): Arrival {
    return {
      page,
      response,
      downloads: this.#downloads,
      collectsFile: this.#collectsFiles,
      copy: (answer) => this.#copyOf(page, answer),
      fetchAgain: (answer) => this.#fetchAgain(answer),
    };
  }

  /**
   * A file that a link, a form, a script or a refresh led to, and that takes the page's place: a PDF that a browser with
   * a viewer would show, or any download if the page has nothing to say.
   */
  async fileInstead(page: Page): Promise<Response | undefined> {
    const latest = this.#latest;
    const isRead = this.#run.task.outputs.some((name) => name === "markdown" || name === "text");
    if (!latest || !isRead || this.#collectsFiles || page !== this.#lease.page) return undefined;
    const headers = latest.headers();
    if (typeOf(headers) === "application/pdf" && !isAttachment(headers)) return latest;
    return wasDownloaded(page, latest, this.#downloads) && saysNothing(await readText(page)) ? latest : undefined;
  }

  async #record(session: CDPSession, paused: Paused, isPage: boolean): Promise<void> {
    const { requestId, request, responseStatusCode: responseCode, responseHeaders = [] } = paused;
    const headers = Object.fromEntries(responseHeaders.map(({ name, value }) => [name.toLowerCase(), value]));
    // Chromium would drop such a redirect here without telling why.
    const scheme =
      isPage && isRedirect(responseCode ?? 0, headers) && URL.parse(headers.location ?? "", request.url)?.protocol;
    if (scheme && !/^https?:$/.test(scheme)) throw schemeDenied(scheme);
    if (!isPage || !responseCode || hasNoBody(request.method, responseCode, headers)) {
      await session.send("Fetch.continueRequest", { requestId });
      return;
    }
    const body = await takeBody(session, requestId);
    this.#bodies.delete(request.url);
    this.#bodies.set(request.url, body);
    for (const url of [...this.#bodies.keys()].slice(0, -KEPT_BODIES)) this.#bodies.delete(url);
    // Chromium wants a phrase for a status that it does not know.
    const answer = { responseCode, responsePhrase: "OK", responseHeaders, body: body.toString("base64") };
    await session.send("Fetch.fulfillRequest", { requestId, ...answer });
  }

  async #bytesOf(page: Page, response: Response): Promise<Uint8Array> {
    const method = response.request().method();
    if (hasNoBody(method, response.status(), response.headers())) return EMPTY;
    const copy = await this.#copyOf(page, response);
    return copy && (copy.isExact || method !== "GET") ? copy.body : this.#fetchAgain(response);
  }

  async #copyOf(page: Page, response: Response): Promise<Copy | undefined> {
    const recorded = page === this.#lease.page && this.#bodies.get(withoutFragment(response.url()));
    if (recorded) return { body: recorded, isExact: true };
    return browsersCopy(page, response, this.#downloads, this.#run.deadline.signal);
  }

  async #fetchAgain(response: Response): Promise<Buffer> {
    const { task, route, deadline } = this.#run;
    const method = response.request().method();
    if (method !== "GET") {
      const message = `The browser kept no body, and a ${method} is not sent twice: use http mode.`;
      throw new FailureError("action_failed", message);
    }
    const url = response.url();
    const own = new URL(url).origin === URL.parse(task.url ?? "")?.origin && { headers: task.headers, auth: task.auth };
    const { ignoreTlsErrors, locale } = task;
    const userAgent = response.request().headers()["user-agent"];
    const jar = contextJar(this.#lease.context);
    return (
      await fetchThrough(route, { url, ...own, ignoreTlsErrors, locale, userAgent, jar, signal: deadline.signal })
    ).body;
  }
}
