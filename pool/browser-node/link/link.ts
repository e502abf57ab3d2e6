import type { IncomingMessage } from "node:http";
import type { Logger } from "pino";
import { WebSocket } from "ws";
import { NODE_ROUTES } from "../../../protocol/jobs.ts";
import { type NodeCredentials, SIGNATURE_TOLERANCE_MS, signNodeRequest } from "../../../protocol/node-auth.ts";
import type { GatewayMessage, Hello, NodeMessage } from "../../../protocol/node-messages.ts";
import { CLOSE_CODES, gatewayMessageSchema, PROTOCOL_VERSION } from "../../../protocol/node-messages.ts";
import { errorText } from "../support/error-text.ts";
import { backoffMs } from "../support/waiting.ts";

const WELCOME_TIMEOUT_MS = 15_000;
const MISSED_HEARTBEATS = 3;
const CLOSE_TIMEOUT_MS = 1000;

const INCOMPATIBLE = `This node speaks protocol version ${PROTOCOL_VERSION} and the gateway does not: upgrade the older one.`;
const FATAL_CLOSES: Record<number, string> = {
  [CLOSE_CODES.revoked]: "The operator has revoked this node's token.",
  [CLOSE_CODES.replaced]: "Another node connected with the same FOXGATE_NODE_TOKEN: give each node its own.",
  [CLOSE_CODES.incompatible]: INCOMPATIBLE,
};

export interface LinkOptions {
  gatewayUrl: string;
  credentials: NodeCredentials;
  logger: Logger;
  /** Called for each new socket. */
  hello(): Omit<Hello, "type" | "protocolVersion">;
  memoryBytes(): number;
  onMessage(message: GatewayMessage): void;
  /** The link has ended, and trying again would not help. */
  onFatal(error: Error): void;
}

function explainRefusal(response: IncomingMessage): string {
  const skewMs = Math.abs(Date.parse(response.headers.date ?? "") - Date.now());
  return skewMs > SIGNATURE_TOLERANCE_MS
    ? `The gateway refused this node, whose clock is ${Math.round(skewMs / 60_000)} minutes off: set the time.`
    : "The gateway refused FOXGATE_NODE_TOKEN: it is wrong, revoked or for another gateway.";
}

function parseJson(text: string): Record<string, unknown> | null {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

/** The node's WebSocket to its pool, opened again whenever it drops or falls silent. */
export class Link {
  readonly #options: LinkOptions;
  #socket: WebSocket | undefined;
  /** Whichever comes next: the next try, the deadline of the welcome, or the heartbeat. */
  #timer: NodeJS.Timeout | undefined;
  #welcomed = false;
  #closed = false;
  #failures = 0;
  #unanswered = 0;
  #unsent: NodeMessage[] = [];

  constructor(options: LinkOptions) {
    this.#options = options;
  }

  get connected(): boolean {
    return this.#welcomed;
  }

  async open(): Promise<void> {
    const { gatewayUrl, credentials, hello } = this.#options;
    const headers = await signNodeRequest(credentials, { method: "GET", path: NODE_ROUTES.connect });
    if (this.#closed) return;
    const socket = new WebSocket(gatewayUrl + NODE_ROUTES.connect, { headers, perMessageDeflate: false });
    this.#socket = socket;
    let cause: string | undefined;
    this.#timer = setTimeout(() => socket.terminate(), WELCOME_TIMEOUT_MS);
    socket.on("open", () => this.#write({ type: "hello", protocolVersion: PROTOCOL_VERSION, ...hello() }));
    socket.on("message", (data) => this.#receive(String(data)));
    socket.on("unexpected-response", (_request, response) => {
      cause = `status ${response.statusCode}`;
      if (response.statusCode === 401) this.#fail(explainRefusal(response));
      else socket.terminate();
    });
    socket.on("error", (error) => {
      cause ??= errorText(error);
    });
    socket.on("close", (code) => this.#onClose(code, cause ?? `close code ${code}`));
  }

  /** While the socket is down, the message waits for the next welcome. */
  send(message: NodeMessage): void {
    if (this.#welcomed && this.#socket?.readyState === WebSocket.OPEN) this.#write(message);
    else this.#unsent.push(message);
  }

  close(): void {
    this.#closed = true;
    this.#welcomed = false;
    clearTimeout(this.#timer);
    const socket = this.#socket;
    socket?.close(1000);
    setTimeout(() => socket?.terminate(), CLOSE_TIMEOUT_MS).unref();
  }

  #write(message: NodeMessage): void {
    this.#socket?.send(JSON.stringify(message));
  }

  #fail(reason: string): void {
    if (this.#closed) return;
    this.close();
    this.#options.onFatal(new Error(reason));
  }

  #receive(text: string): void {
    if (this.#closed) return;
    this.#unanswered = 0;
    const json = parseJson(text);
    if (json?.type === "welcome" && json.protocolVersion !== PROTOCOL_VERSION) {
      this.#fail(INCOMPATIBLE);
      return;
    }
    const { data: message } = gatewayMessageSchema.safeParse(json);
    if (!message) {
      this.#options.logger.warn({ type: json?.type }, "ignored a message that this version does not understand");
      return;
    }
    if (message.type === "welcome") this.#onWelcome(message.heartbeatMs);
    this.#options.onMessage(message);
  }

  #onWelcome(heartbeatMs: number): void {
    this.#welcomed = true;
    this.#failures = 0;
    clearTimeout(this.#timer);
    this.#timer = setInterval(() => {
      // Beats are counted, not time, so that a pause of this process is not taken for the gateway's silence.
      if (this.#unanswered++ >= MISSED_HEARTBEATS) this.#socket?.terminate();
      else this.#write({ type: "heartbeat", memoryBytes: this.#options.memoryBytes() });
    }, heartbeatMs);
    for (const message of this.#unsent.splice(0)) this.#write(message);
    this.#options.logger.info({ gateway: this.#options.gatewayUrl }, "connected");
  }

  #onClose(code: number, cause: string): void {
    const fatal = FATAL_CLOSES[code];
    if (fatal) this.#fail(fatal);
    if (this.#closed) return;
    const { logger, gatewayUrl: gateway } = this.#options;
    if (this.#welcomed) logger.warn({ gateway, cause }, "disconnected");
    else if (this.#failures % 20 === 0) logger.warn({ gateway, cause }, "waiting for the gateway");
    this.#welcomed = false;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => void this.open(), backoffMs(this.#failures++));
  }
}
