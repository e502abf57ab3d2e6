import fc from "fast-check";

const LOWER = "abcdefghijklmnopqrstuvwxyz";
const MIXED = `${LOWER}${LOWER.toUpperCase()}0123456789`;
const run = (letters, length) =>
  fc
    .string({ unit: fc.constantFrom(...letters), minLength: length, maxLength: length })
    .filter((text) => new Set(text).size > 4);
const hex = (length) => fc.noBias(run("0123456789abcdef", length));
const token = (length) => fc.noBias(run(MIXED, length));
// Plain letters, which only their context gives away.
const word = fc.noBias(run(LOWER, 9));
const octet = fc.integer({ min: 11, max: 250 });

const inForms = (secret, ...forms) =>
  fc
    .tuple(secret, fc.constantFrom(...forms))
    .map(([value, form]) => ({ secret: value, text: form.replaceAll("§", value) }));

/** One planted secret of each kind: `text` holds it as an error would, and `secret` must not survive. */
export const plantedSecrets = fc.tuple(
  inForms(hex(48), "fg_§", "fgn_default.node_abc.§", "key §"),
  inForms(
    token(36),
    "ghp_§",
    "ghs_12345_§.a-b_c",
    "sk_live_§",
    "whsec_§=",
    "eyJhbGciOiJIUzI1NiJ9.§.c2ln",
    "§",
    "a+§/b==",
  ),
  inForms(word, "Authorization: Bearer §", "Basic §", "x-api-key: §", "token=§", '{"accessToken":"§"}', "--token §"),
  inForms(word, "password: my § phrase", "password is §", "PGPASSWORD=§", "'§'", 'fill("a \\" §")'),
  inForms(
    word,
    "socks5://bob:§@proxy.test:1080",
    "bob:§@proxy.test:80",
    "proxy.test:80:bob:§",
    "10.0.0.1:80:bob:§",
    "http://bob:a/§@proxy.test",
  ),
  inForms(word, "Cookie: a=b; sid=§", "set-cookie: sid=§; Path=/", "sid=§; theme=dark"),
  inForms(word, "§@mail.test", "<bob@§.org>", "mailto:§@mail.test", "§%40mail.test", "o'§@mail.test"),
  inForms(
    fc.tuple(octet, octet, octet, octet).map((parts) => parts.join(".")),
    "§",
    "connect §:443",
    "http://§/a",
    "::ffff:§",
    "ip:§",
  ),
  inForms(
    fc.tuple(hex(8), hex(8)).map((parts) => parts.join("").match(/..../g).join(":")),
    "2001:db8::§",
    "[2001:db8:0:1:§]:443",
    "fe80::§%eth0",
    "addr:2001:db8::§",
  ),
  inForms(
    word,
    "/home/§/app/x.js",
    "/Users/Ann §/notes.txt",
    "C:\\Users\\Ann §\\app\\x.js:1:2",
    "file:///home/§/x.js",
    "/home/§",
    "~§/x",
  ),
  inForms(fc.oneof(hex(32), fc.noBias(fc.uuid())), "machine §", "machine-id: §"),
  inForms(word, "Failed query: select 1 where a = ?\nparams: x,\n§", "WHERE name = 'it''s §'"),
  inForms(
    word,
    "https://§.com/",
    "https://a.test/§",
    "https://github.com/a?q=§",
    "https://a.test/#§",
    "https://§.github.com",
    "ENOTFOUND §.shop",
    "ENOTFOUND §",
    "a.test/§",
    "data:text/html,§",
    "https://a.test/a_(b),§",
    "§.рф",
  ),
  inForms(hex(24), "task_§", "acct_§"),
  inForms(word, "-----BEGIN RSA PRIVATE KEY-----\n§\n-----END RSA PRIVATE KEY-----"),
);

export const USEFUL_FRAME = "    at Runner.run (pool/browser-node/tasks/runner.ts:41:7)";

export function reportWith({ secret, text }, name = "step") {
  const message = `Could not go on, ${text} was refused`;
  const stack = [
    `TypeError: ${message}`,
    `    at Runner.run (file:///home/${secret}/foxgate/pool/browser-node/tasks/runner.ts:41:7)`,
    `    at ${name} (C:\\Users\\${secret}\\foxgate\\node_modules\\playwright-core\\lib\\page.js:10:3)`,
    `    at https://shop.test/${secret}/app.js?id=${secret}:1:2`,
  ].join("\n");
  const url = `https://bob:${encodeURIComponent(secret)}@shop.test/${secret}?q=${secret}#${secret}`;
  return { kind: "crash", message, stack, url, version: `1.2.3+${secret}`, counters: { [secret]: 1, status403: 2 } };
}
