import { randomHex } from "../../../../protocol/encoding.ts";
import { notFound } from "../../platform/errors.ts";
import gateway from "./page/gateway.browser.js" with { type: "text" };
import keyboard from "./page/keyboard.browser.js" with { type: "text" };
import style from "./page/live.browser.css" with { type: "text" };
import html from "./page/live.html";
import main from "./page/main.browser.js" with { type: "text" };
import pointer from "./page/pointer.browser.js" with { type: "text" };

const FILES = new Map([
  ["gateway.browser.js", gateway],
  ["keyboard.browser.js", keyboard],
  ["live.browser.css", style],
  ["main.browser.js", main],
  ["pointer.browser.js", pointer],
]);

/** The same page for every link: its script asks for the state. */
export function pageResponse(status: number): Response {
  // A nonce rather than 'self', because this origin also serves artifacts, whose bytes are a stranger's.
  const nonce = randomHex(16);
  const policy = [
    "default-src 'none'",
    `script-src 'nonce-${nonce}'`,
    `style-src 'nonce-${nonce}'`,
    "img-src data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'self'",
    "require-trusted-types-for 'script'",
  ];
  return new Response(html.replaceAll("$NONCE", nonce), {
    status,
    headers: {
      "content-type": "text/html; charset=utf-8",
      "content-security-policy": policy.join("; "),
      "referrer-policy": "no-referrer",
      "x-robots-tag": "noindex",
    },
  });
}

export function fileResponse(name: string): Response {
  const text = FILES.get(name);
  if (text === undefined) throw notFound("file");
  const type = name.endsWith(".css") ? "text/css" : "text/javascript";
  return new Response(text, { headers: { "content-type": `${type}; charset=utf-8` } });
}
