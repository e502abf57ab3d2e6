import { signAppJwt } from "./app-jwt.ts";

export interface GitHubSettings {
  FOXGATE_GITHUB_API_URL?: string;
  FOXGATE_GITHUB_APP_ID?: string;
  FOXGATE_GITHUB_INSTALLATION_ID?: string;
  FOXGATE_GITHUB_PRIVATE_KEY?: string;
  FOXGATE_GITHUB_REPOSITORY?: string;
}

/** Its message is shown to the operator, so it holds nothing of a key, a token or an answer's body. */
export class GitHubError extends Error {
  readonly status: number | undefined;
  /** How long GitHub asked to be left alone. */
  readonly waitMs: number | undefined;

  constructor(message: string, status?: number, waitMs?: number) {
    super(message);
    this.status = status;
    this.waitMs = waitMs;
  }
}

function requestedWaitMs({ headers, status }: Response): number | undefined {
  const retryAfter = Number(headers.get("retry-after"));
  if (retryAfter > 0) return retryAfter * 1000;
  const untilReset = Number(headers.get("x-ratelimit-reset")) * 1000 - Date.now();
  if (headers.get("x-ratelimit-remaining") === "0" && untilReset > 0) return untilReset;
  return status === 403 || status === 429 ? 60_000 : undefined;
}

/** Calls one repository as an installation of a GitHub App. */
export class GitHub {
  readonly #env: GitHubSettings;
  readonly #beforeWrite: () => Promise<void>;
  #token: { token: string; expires_at: string } | undefined;

  constructor(env: GitHubSettings, beforeWrite: () => Promise<void>) {
    this.#env = env;
    this.#beforeWrite = beforeWrite;
  }

  async call<Answer>(method: "GET" | "POST" | "PATCH", path: string, body?: object): Promise<Answer> {
    const repository = this.#env.FOXGATE_GITHUB_REPOSITORY?.trim() ?? "";
    if (!/^[\w.-]+\/[\w.-]+$/.test(repository)) throw new GitHubError("Set FOXGATE_GITHUB_REPOSITORY to owner/name.");
    if (!this.#token || Date.parse(this.#token.expires_at) < Date.now() + 300_000) {
      this.#token = await this.#requestToken(repository);
    }
    const { token } = this.#token;
    if (method !== "GET") await this.#beforeWrite();
    return this.#send(method, `/repos/${repository}${path}`, token, body);
  }

  async #requestToken(repository: string): Promise<{ token: string; expires_at: string }> {
    const appId = this.#env.FOXGATE_GITHUB_APP_ID?.trim();
    if (!appId) throw new GitHubError("Set FOXGATE_GITHUB_APP_ID to the App's id.");
    const jwt = await signAppJwt(appId, this.#env.FOXGATE_GITHUB_PRIVATE_KEY ?? "").catch(() => {
      throw new GitHubError("Set FOXGATE_GITHUB_PRIVATE_KEY to the contents of the App's .pem file.");
    });
    const installation =
      this.#env.FOXGATE_GITHUB_INSTALLATION_ID?.trim() ||
      (await this.#send<{ id: number }>("GET", `/repos/${repository}/installation`, jwt)).id;
    const scope = { repositories: [repository.split("/")[1]], permissions: { issues: "write" } };
    return this.#send("POST", `/app/installations/${installation}/access_tokens`, jwt, scope);
  }

  async #send<Answer>(method: string, path: string, token: string, body?: object): Promise<Answer> {
    const base = (this.#env.FOXGATE_GITHUB_API_URL || "https://api.github.com").replace(/\/$/, "");
    const call = `${method} ${path.split("?")[0]}`;
    const noAnswer = (): never => {
      throw new GitHubError(`GitHub gave no usable answer to ${call}.`);
    };
    const response = await fetch(base + path, {
      method,
      headers: {
        accept: "application/vnd.github+json",
        authorization: `Bearer ${token}`,
        "content-type": "application/json",
        "user-agent": "foxgate-crash-reporter",
        "x-github-api-version": "2022-11-28",
      },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(20_000),
    }).catch(noAnswer);
    if (response.ok) return response.json<Answer>().catch(noAnswer);
    await response.body?.cancel();
    if (response.status === 401) this.#token = undefined;
    throw new GitHubError(`GitHub answered ${response.status} to ${call}.`, response.status, requestedWaitMs(response));
  }
}
