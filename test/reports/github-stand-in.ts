import { generateKeyPairSync, randomUUID, verify } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

/** The part of GitHub's API that an App needs to file issues. It checks the JWT as GitHub does. */
export async function startGitHub() {
  const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const token = `ghs_${randomUUID()}`;
  const issues = [];
  const calls = [];
  /** Each is used up by one write: `{ status, headers }`, with `after: true` to do the work first. */
  const faults = [];

  function isAppJwt(jwt) {
    const [head, claims, signature = ""] = jwt.split(".");
    if (!verify("sha256", Buffer.from(`${head}.${claims}`), publicKey, Buffer.from(signature, "base64url")))
      return false;
    const { iss, iat, exp } = JSON.parse(Buffer.from(claims, "base64url"));
    const now = Date.now() / 1000;
    return (
      JSON.parse(Buffer.from(head, "base64url")).alg === "RS256" &&
      iss === "42" &&
      iat <= now &&
      exp > now &&
      exp <= now + 600
    );
  }

  function answer(route, bearer, body) {
    if (route === "GET /repos/acme/fox/installation") return isAppJwt(bearer) ? [200, { id: 7 }] : [401, {}];
    if (route === "POST /app/installations/7/access_tokens") {
      return isAppJwt(bearer) ? [201, { token, expires_at: new Date(Date.now() + 3_600_000) }] : [401, {}];
    }
    if (bearer !== token) return [401, {}];
    if (route === "GET /repos/acme/fox/issues") return [200, issues];
    if (route === "POST /repos/acme/fox/issues") {
      if (body.title.length > 256 || body.body.length > 65_536) return [422, {}];
      const number = issues.length + 1;
      issues.push({ ...body, number, html_url: `https://github.test/${number}`, state: "open", comments: [] });
      return [201, issues.at(-1)];
    }
    const issue = issues[Number(/issues\/(\d+)/.exec(route)?.[1]) - 1];
    if (!issue || issue.deleted) return [issue ? 410 : 404, {}];
    if (route.endsWith("/comments")) issue.comments.push(body.body);
    else Object.assign(issue, body);
    return [200, issue];
  }

  const server = createServer(async (request, response) => {
    const body = await text(request);
    const route = `${request.method} ${request.url.split("?")[0]}`;
    const isWrite = /^(POST|PATCH) \/repos/.test(route);
    calls.push({ route, body, isWrite, at: Date.now() });
    const fault = isWrite ? faults.shift() : undefined;
    const bearer = request.headers["user-agent"] ? request.headers.authorization?.slice(7) : "";
    const [status, json] = !fault || fault.after ? answer(route, bearer ?? "", JSON.parse(body || "{}")) : [];
    response.writeHead(fault?.status ?? status, fault?.headers).end(JSON.stringify(fault ? {} : json));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");

  const settings = {
    FOXGATE_GITHUB_API_URL: `http://127.0.0.1:${server.address().port}`,
    FOXGATE_GITHUB_APP_ID: "42",
    FOXGATE_GITHUB_REPOSITORY: "acme/fox",
    FOXGATE_GITHUB_PRIVATE_KEY: privateKey.export({ type: "pkcs1", format: "pem" }),
    FOXGATE_GITHUB_COMMENT_INTERVAL_MS: "2000",
    FOXGATE_GITHUB_RETRY_MS: "200",
  };
  return { settings, issues, calls, faults, publicKey, privateKey, close: () => server.close().closeAllConnections() };
}
