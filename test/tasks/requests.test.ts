import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { startNode } from "../../pool/browser-node/node.ts";
import { bodyOf, type Site, type Stack, startSite, startStack, type TestAccount, until } from "../support/index.ts";
import { tierOf } from "../support/tiers.ts";
import { HTTP_AND_CHROMIUM, redirect, requestsFor, serve, typed, WAYS } from "./fixtures.ts";
import { startProxy } from "./proxies.ts";

const PRIVATE = { headers: { "X-Secret": "s3", "User-Agent": "Mine" }, auth: { username: "me", password: "pä:ss" } };
const SENT = {
  "x-secret": "s3",
  "user-agent": "Mine",
  authorization: `Basic ${Buffer.from("me:pä:ss").toString("base64")}`,
};

let stack: Stack;
let account: TestAccount;
let node: Awaited<ReturnType<typeof startNode>>;
let site: Site;
let other: Site;
let secure: Site;
/** Not on the allow list. */
let forbidden: Site;
let proxies: Record<string, Awaited<ReturnType<typeof startProxy>>>;

async function resolve(name) {
  if (name.endsWith(".known.test")) return ["127.0.0.1"];
  throw Object.assign(new Error("No such name"), { code: "ENOTFOUND" });
}

beforeAll(async () => {
  [site, other, secure, forbidden] = await Promise.all([
    startSite(),
    startSite(),
    startSite({}, { tls: true }),
    startSite(),
  ]);
  proxies = { http: await startProxy("http"), socks5: await startProxy("socks5"), down: await startProxy("http") };
  proxies.down.stop();
  const allow = [site, other, secure, ...Object.values(proxies)].map(({ host }) => host).join(",");
  stack = await startStack({ nodes: 0, allow });
  account = await stack.createAccount();
  const { token } = bodyOf(await stack.admin.post("/v1/admin/nodes", { name: "stub resolver" }));
  const env = {
    FOXGATE_URL: stack.url,
    FOXGATE_NODE_TOKEN: token,
    FOXGATE_DATA_DIR: stack.dataDir,
    FOXGATE_ALLOW_PRIVATE: allow,
  };
  node = await startNode({ ...env, FOXGATE_ENGINE: "chromium", FOXGATE_LOG_LEVEL: "silent" }, { resolve });
  await until(async () => (await stack.client().get("/ready")).status === 200);
});
afterEach(() => expect(forbidden.connections).toHaveLength(0));
afterAll(async () => {
  await node?.stop();
  await Promise.all(
    [stack, site, other, secure, forbidden, proxies?.http, proxies?.socks5].map((part) => part?.stop()),
  );
});

const headersAt = (server, url) => requestsFor(server, url)[0].headers;

for (const { name, way } of WAYS) {
  describe(`with ${name}`, tierOf(way.engine), () => {
    const run = (url, fields = {}) => account.run({ ...way, url, outputs: ["text"], ...fields });

    test("headers and auth go to the target's origin on every hop, and to no other", async () => {
      const back = serve(site, "Back");
      const away = serve(other, redirect(back));
      const second = serve(site, redirect(away));
      const first = serve(site, redirect(second));
      expect((await run(first, PRIVATE)).result).toMatchObject({ url: back, text: "Back" });
      for (const url of [first, second, back]) expect(headersAt(site, url)).toMatchObject(SENT);
      expect(JSON.stringify(headersAt(other, away))).not.toMatch(/x-secret|authorization|Mine/);
      expect(headersAt(other, away)["user-agent"]).toMatch(/^Mozilla/);
    });

    test.skipIf(way.mode)(
      "headers and auth go to the target's own subresources only, redirected ones too",
      async () => {
        const foreign = [1, 2, 3].map(() => serve(other, typed("text/javascript", "")));
        const own = serve(site, redirect(foreign[0]));
        const page = `<script src="${own}"></script><script src="${foreign[1]}"></script><iframe src="${foreign[2]}"></iframe>`;
        expect((await run(serve(site, page), PRIVATE)).error).toBeNull();
        expect(headersAt(site, own)).toMatchObject(SENT);
        for (const url of foreign) expect(JSON.stringify(headersAt(other, url))).not.toMatch(/x-secret|authorization/);
      },
    );

    test.runIf(way.engine === "chromium")("a service worker's redirect does not carry them away either", async () => {
      const away = serve(other, "Away");
      const own = serve(site, redirect(away));
      const worker = serve(
        site,
        typed("text/javascript", `oninstall = (event) => event.waitUntil(fetch("${own}", { mode: "no-cors" }))`),
      );
      const page = `<body><script>navigator.serviceWorker.register("${worker}");
      navigator.serviceWorker.ready.then(() => document.body.append("Installed"))</script>`;
      expect((await run(serve(site, page), { ...PRIVATE, waitFor: { texts: ["Installed"] } })).error).toBeNull();
      expect(JSON.stringify(headersAt(other, away))).not.toMatch(/x-secret|authorization/);
    });

    test("a body is sent once, follows a 307 and is dropped by a 303", async () => {
      const last = serve(site, "Done");
      const second = serve(site, redirect(last, 303));
      const first = serve(site, redirect(second, 307));
      expect((await run(first, { method: "POST", body: { a: "ü" }, params: { q: "1 2" } })).result.text).toBe("Done");
      const posted = { method: "POST", body: '{"a":"ü"}', headers: { "content-type": "application/json" } };
      expect(requestsFor(site, first)).toMatchObject([{ ...posted, url: expect.stringContaining("?q=1+2") }]);
      expect(requestsFor(site, second)).toMatchObject([posted]);
      expect(requestsFor(site, last)).toMatchObject([{ method: "GET", body: "" }]);
      expect(headersAt(site, last)).not.toHaveProperty("content-type");
    });

    test.each(["PUT", "DELETE", "HEAD"])("%s is sent as it is", async (method) => {
      const url = serve(site, { status: 201, body: "Made" });
      const fields = method === "PUT" && {
        body: "a=1",
        headers: { "Content-Type": "application/x-www-form-urlencoded" },
      };
      expect((await run(url, { method, ...fields })).result).toMatchObject({
        statusCode: 201,
        text: method === "HEAD" ? "" : "Made",
      });
      expect(requestsFor(site, url)).toMatchObject([{ method, body: fields ? "a=1" : "" }]);
      expect(headersAt(site, url)["content-type"]).toBe(fields ? "application/x-www-form-urlencoded" : undefined);
    });

    test("cookies are sent, kept across redirects and returned, and stay with their host", async () => {
      const away = serve(other, "Away");
      const second = serve(site, redirect(away.replace("127.0.0.1", "a.known.test")));
      const first = serve(site, redirect(second, 302, { "set-cookie": ["got=2; HttpOnly", "gone=; Max-Age=0"] }));
      const fields = { cookies: { given: "1", gone: "x" }, headers: { Cookie: "raw=3" }, outputs: ["cookies"] };
      const { cookies } = (await run(first, fields)).result;
      expect(headersAt(site, second).cookie.split("; ").sort()).toEqual(["given=1", "got=2", "raw=3"]);
      expect(headersAt(other, away)).not.toHaveProperty("cookie");
      expect(cookies.find(({ name }) => name === "got")).toMatchObject({
        value: "2",
        domain: "127.0.0.1",
        path: "/",
        httpOnly: true,
        expires: -1,
      });
    });

    test("maxRedirects stops before the next request, and with 0 the redirect is the answer", async () => {
      const last = serve(site, "Last");
      const second = serve(site, redirect(last));
      const first = serve(site, redirect(second, 301));
      expect((await run(first, { maxRedirects: 0 })).result).toMatchObject({
        url: first,
        statusCode: 301,
        headers: { location: second },
      });
      expect(requestsFor(site, second)).toEqual([]);
      expect((await run(first, { maxRedirects: 1 })).error).toMatchObject({
        code: "navigation_failed",
        details: { reason: "redirect_loop" },
      });
      expect(requestsFor(site, last)).toEqual([]);
      expect((await run(first, { maxRedirects: 2 })).result.text).toBe("Last");
    });

    test.skipIf(way.mode)("block keeps images from loading, and nothing else", async () => {
      const [image, script] = [serve(site, ""), serve(site, typed("text/javascript", ""))];
      expect(
        (await run(serve(site, `<img src="${image}"><script src="${script}"></script>`), { block: ["image"] })).error,
      ).toBeNull();
      expect([requestsFor(site, image).length, requestsFor(site, script).length]).toEqual([0, 1]);
    });
  });
}

describe.each(HTTP_AND_CHROMIUM)("with $name", ({ way }) => {
  const run = (url, fields = {}) => account.run({ ...way, url, outputs: ["text"], ...fields });

  test("a loop, an unknown name and a bad certificate are told apart", async () => {
    site.routes["/loop"] = redirect("/loop");
    const untrusted = serve(secure, "Secure");
    const tasks = await Promise.all([`${site.url}/loop`, "http://unknown.test/", untrusted].map((url) => run(url)));
    expect(tasks).toMatchObject(
      [/loop/, /does not resolve/, /certificate/].map((words) => ({
        credits: 0,
        error: { code: "navigation_failed", message: expect.stringMatching(words) },
      })),
    );
    expect((await run(untrusted, { ignoreTlsErrors: true, ...PRIVATE })).result.text).toBe("Secure");
    expect(headersAt(secure, untrusted)).toMatchObject(SENT);
  });

  test("a redirect to a port or a scheme that is not allowed is refused", async () => {
    for (const location of [forbidden.url, `http://a.known.test:${forbidden.port}/`]) {
      expect((await run(serve(site, redirect(location)), PRIVATE)).error.code).toBe("target_denied");
    }
    const toFtp = serve(site, redirect(`ftp://${forbidden.host}/`));
    expect((await run(toFtp)).error.code).toBe("target_denied");
    expect((await run(toFtp, PRIVATE)).error.message).toContain("http and https");
  });

  test.each(["http", "socks5"])(
    "a %s proxy with a password carries pages, also of names that only it knows",
    async (scheme) => {
      for (const server of [site, secure]) {
        const url = serve(server, "Proxied");
        const task = await run(url.replace("127.0.0.1", "only-there.test"), {
          proxy: proxies[scheme].url(),
          ignoreTlsErrors: true,
        });
        expect(task.result.text).toBe("Proxied");
        expect(JSON.stringify([headersAt(server, url), task.result.requestHeaders])).not.toContain("proxy-");
      }
    },
  );

  test("a wrong password or a proxy that is down fails, and nothing goes directly", async () => {
    const url = serve(site, "Direct");
    for (const proxy of [proxies.http.url("wrong"), proxies.socks5.url("wrong"), proxies.down.url()]) {
      expect(await run(url, { proxy })).toMatchObject({ credits: 0, error: { code: "proxy_failed" } });
    }
    expect(requestsFor(site, url)).toEqual([]);
  });

  test("a profile's cookies are sent, under the task's own", async () => {
    const { id } = bodyOf(await account.post("/v1/profiles", { name: `profile ${crypto.randomUUID()}` }));
    const cookies = ["kept", "both"].map((name) => ({ name, value: "profile", domain: "127.0.0.1", path: "/" }));
    bodyOf(await account.post(`/v1/profiles/${id}/cookies`, cookies));
    const url = serve(site, "Known");
    expect((await run(url, { profile: id, cookies: { both: "task" }, locale: "fr-FR" })).error).toBeNull();
    expect(headersAt(site, url).cookie.split("; ").sort()).toEqual(["both=task", "kept=profile"]);
    expect(headersAt(site, url)["accept-language"]).toMatch(/^fr-FR/);
  });

  test.each([
    [
      "Cloudflare",
      { status: 403, headers: { "cf-mitigated": "challenge" }, body: "<script>location = '/passed'</script>" },
    ],
    ["AWS WAF", { status: 202, headers: { "x-amzn-waf-action": "challenge" }, body: "" }],
    ["HUMAN", { status: 403, body: '<div id="px-captcha"></div>' }],
  ])("a challenge by %s is blocked and refunded", async (vendor, reply) => {
    const task = await run(serve(site, reply), { waitFor: { texts: ["Never"] } });
    expect(task).toMatchObject({ credits: 0, error: { code: "blocked", details: { vendor } } });
  });

  test.each([200, 403])("an article about CAPTCHAs with status %d succeeds", async (status) => {
    const body = `<title>Just a moment: CAPTCHAs</title><p>Verify you are human, says cf-mitigated: challenge.
      <code>&lt;div id="px-captcha"&gt; window._cf_chl_opt = {}</code>`;
    expect((await run(serve(site, { status, body }))).result.statusCode).toBe(status);
  });
});

describe("the operator's rules", () => {
  const named = (name, path) => `http://${name}.known.test:${site.port}${path}`;
  const ROBOTS = {
    rules: typed(
      "text/plain",
      "\uFEFFUser-agent: *\r\nDisallow: /\r\n\r\nUser-agent: foxgate\r\nDisallow: /private\r\nAllow: /private/open$\r\n",
    ),
    missing: { status: 404, body: "User-agent: *\nDisallow: /" },
    large: typed("text/plain", `User-agent: *\nDisallow: /*secret\n${"Disallow: /other\n".repeat(40_000)}Disallow: /`),
    broken: { status: 503 },
    moved: redirect("/robots.txt?moved"),
  };
  const denied = (words) => ({ credits: 0, error: { code: "target_denied", message: expect.stringContaining(words) } });

  beforeAll(async () => {
    site.routes["/robots.txt"] = ({ url, headers }) =>
      ROBOTS[url.includes("?") ? "rules" : headers.host.split(".")[0]] ?? ROBOTS.missing;
    for (const path of ["/private", "/private/open", "/public"]) site.routes[path] = "Page";
    bodyOf(
      await stack.admin.patch("/v1/admin/settings", { requireRobots: true, deniedDomains: ["denied.known.test"] }),
    );
    await until(async () => (await account.run({ mode: "http", url: named("broken", "/public") })).error);
  });

  for (const { name, way } of WAYS) {
    test(`hold with ${name}, also after a redirect`, tierOf(way.engine), async () => {
      const run = (url) => account.run({ ...way, url });
      expect(await run(serve(site, redirect(named("www.denied", "/private"))))).toMatchObject(denied("deniedDomains"));
      expect(await run(named("rules", "/private"))).toMatchObject(denied("robots.txt"));
      expect(await run(serve(site, redirect(named("moved", "/private"))))).toMatchObject(denied("robots.txt"));
      expect(await run(named("broken", "/private"))).toMatchObject(denied("503"));
      expect(requestsFor(site, named("rules", "/private"))).toEqual([]);
      for (const url of [named("rules", "/private/open"), named("missing", "/public")])
        expect((await run(url)).error).toBeNull();
      expect(
        site.requests.filter(({ path, headers }) => path === "/robots.txt" && headers.host.startsWith("rules")),
      ).toHaveLength(1);
    });
  }

  test("the first 500 KiB of a large file hold for long URLs too", async () => {
    const run = (end) => account.run({ mode: "http", url: named("large", `/public?${"a".repeat(500)}${end}`) });
    expect(await run("secret")).toMatchObject(denied("robots.txt"));
    expect((await run("open")).error).toBeNull();
  });
});
