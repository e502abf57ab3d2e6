/** The gateway answered, with an error. */
export class GatewayError extends Error {
  readonly status: number;
  readonly reason: string | undefined;

  constructor(message: string, status: number, reason?: string) {
    super(message);
    this.status = status;
    this.reason = reason;
  }
}

const TIMEOUT_MS = 90_000;

/** By default a GET, or a POST when there is a body. */
export type GatewayClient = <T>(path: string, body?: unknown, method?: string) => Promise<T>;

export function gatewayClient(url: string, token: string): GatewayClient {
  return async <T>(path: string, body?: unknown, method?: string): Promise<T> => {
    const response = await fetch(url + path, {
      method: method ?? (body === undefined ? "GET" : "POST"),
      signal: AbortSignal.timeout(TIMEOUT_MS),
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
      body: JSON.stringify(body),
    });
    if (response.ok) return response.json();
    const answer = await response.json().catch(() => null);
    const message = answer?.error?.message ?? `The gateway answered ${path} with status ${response.status}.`;
    throw new GatewayError(message, response.status, answer?.error?.details?.reason);
  };
}
