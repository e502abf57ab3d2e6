import type { IncomingMessage, ServerResponse } from "node:http";
import type { Dispatcher } from "undici";
import { isEventStream } from "./relay.ts";

export interface PooledRequest {
  path: string;
  headers: string[];
  /** Called when no answer came. */
  onFailure(): void;
}

function answerInto(response: ServerResponse, onFailure: () => void): Dispatcher.DispatchHandler {
  return {
    onRequestStart(controller): void {
      const abandon = (): void => {
        if (!response.writableEnded) controller.abort(new Error("The caller has gone"));
      };
      if (response.destroyed) abandon();
      else response.on("close", abandon);
    },
    onResponseStart(_controller, status, headers): void {
      const { connection: _connection, "transfer-encoding": _framing, ...kept } = headers;
      response.writeHead(status, kept);
      if (isEventStream(headers["content-type"])) response.flushHeaders();
    },
    onResponseData(controller, chunk): void {
      if (response.write(chunk)) return;
      controller.pause();
      response.once("drain", () => controller.resume());
    },
    onResponseEnd(): void {
      response.end();
    },
    onResponseError(): void {
      if (response.headersSent) response.destroy();
      else if (!response.destroyed) onFailure();
    },
  };
}

/** The fast path, for a request with a small body or none: it goes out whole, on a connection that is kept open. */
export function relayPooled(
  request: IncomingMessage,
  response: ServerResponse,
  pool: Dispatcher,
  { path, headers, onFailure }: PooledRequest,
): void {
  const send = (body: Buffer | null): void => {
    pool.dispatch({ method: request.method ?? "GET", path, headers, body }, answerInto(response, onFailure));
  };
  if (!request.headers["content-length"]) {
    send(null);
    return;
  }
  const chunks: Buffer[] = [];
  request.on("data", (chunk) => chunks.push(chunk)).on("end", () => send(Buffer.concat(chunks)));
}
