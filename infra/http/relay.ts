import type { ClientRequest, IncomingMessage, ServerResponse } from "node:http";

const HOP_BY_HOP = new Set(["connection", "keep-alive", "proxy-connection", "te", "trailer", "upgrade", "expect"]);
const LINGER_MS = 5000;

/** Raw headers for the next hop, without those that `drop` picks by their lower-case name. */
export function passHeaders(raw: string[], drop: (name: string) => boolean): string[] {
  const kept: string[] = [];
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] as string;
    const lower = name.toLowerCase();
    if (!HOP_BY_HOP.has(lower) && !drop(lower)) kept.push(name, raw[index + 1] as string);
  }
  return kept;
}

/** Its headers must go out before its first event, which may be long in coming. */
export const isEventStream = (type: unknown): boolean => String(type).startsWith("text/event-stream");

/** Closing on a client that is still sending would reset the connection before it has read the answer. */
function endAfterUpload(request: IncomingMessage, response: ServerResponse): void {
  if (request.complete) {
    response.end();
    return;
  }
  const timer = setTimeout(() => response.end(), LINGER_MS);
  request.unpipe().resume();
  request.once("end", () => {
    clearTimeout(timer);
    response.end();
  });
}

export interface RelayOptions {
  dropFromAnswer?: string;
  /** Called when no answer came. */
  onFailure(): void;
}

/** Streams a request upstream and its answer back. Either side going away ends the other. */
export function relay(
  request: IncomingMessage,
  response: ServerResponse,
  upstream: ClientRequest,
  { dropFromAnswer, onFailure }: RelayOptions,
): void {
  let answered = false;
  upstream.on("response", (answer) => {
    const headers = passHeaders(answer.rawHeaders, (name) => name === "transfer-encoding" || name === dropFromAnswer);
    try {
      response.writeHead(answer.statusCode ?? 502, headers);
    } catch (error) {
      // Node reads some status lines and headers that it refuses to write.
      upstream.destroy(error as Error);
      return;
    }
    if (isEventStream(answer.headers["content-type"])) response.flushHeaders();
    answer.on("error", () => response.destroy());
    answer.on("end", () => {
      answered = true;
      if (!upstream.writableEnded) upstream.destroy();
      endAfterUpload(request, response);
    });
    answer.pipe(response, { end: false });
  });
  upstream.on("error", () => {
    if (response.headersSent || response.destroyed) return;
    request.unpipe().resume();
    onFailure();
  });
  response.on("close", () => {
    if (!answered) upstream.destroy();
  });
  if (request.headers["content-length"] || request.headers["transfer-encoding"]) request.pipe(upstream);
  else upstream.end();
}
