/** The gateway answered, with an error. */
export class GatewayError extends Error {}

/** A GET, or a POST when there is a body. */
export type GatewayClient = <T>(path: string, body?: unknown) => Promise<T>;

export function gatewayClient(url: string, token: string): GatewayClient {
  return async <T>(path: string, body?: unknown): Promise<T> => {
    const response = await fetch(url + path, {
      method: body === undefined ? "GET" : "POST",
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
      body: JSON.stringify(body),
    });
    if (response.ok) return response.json();
    const answer = await response.json().catch(() => null);
    throw new GatewayError(answer?.error?.message ?? `The gateway answered ${path} with status ${response.status}.`);
  };
}
