import { expect, test } from "vitest";
import { detectShell } from "./shell.ts";
import { parse } from "./tree/parse.ts";

const PROSE = `<p>${"A sentence that a reader came for. ".repeat(70)}</p>`;
const SCRIPT = '<script src="/app.js"></script>';

test.each([
  [
    "an empty root between a long header and footer",
    true,
    `<div class="site-header">${PROSE}</div><p id="x"></p><footer>${PROSE}</footer>${SCRIPT}`,
  ],
  ["a template in the content", true, `${PROSE}<ul v-cloak></ul>${SCRIPT}`],
  ["a long page that leaves at once", true, `${PROSE}<script> window.location.href = "/next"</script>`],
  ["a long page that submits itself", true, `<body onload="document.forms[0].submit()">${PROSE}<form></form>`],
  ["a long page that may leave", false, `${PROSE}<script>if (top !== self) top.location = location</script>`],
  ["a template in the header", false, `<header><ul v-cloak></ul></header>${PROSE}${SCRIPT}`],
  ["the target of a skip link", false, `<a id="content"></a>${PROSE}${SCRIPT}`],
  [
    "a refresh for visitors without scripts",
    false,
    `<noscript><meta http-equiv=refresh content="0;/plain"></noscript>${PROSE}`,
  ],
])("%s needs a browser: %s", (_name, isShell, html) => {
  const parsed = parse(html, "http://site.test/");
  const before = parsed.$.html();
  expect(detectShell(parsed, false).isShell).toBe(isShell);
  expect(parsed.$.html()).toBe(before);
});
