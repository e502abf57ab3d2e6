import type { Echo } from "../../../../protocol/profiles.ts";

const STYLE = `
  :root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif; }
  body { max-width: 70rem; margin: 0 auto; padding: 1.5rem; }
  main { display: grid; gap: 0 2.5rem; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)); }
  h1 { font-size: 1.5rem; margin: 0 0 .5rem; }
  h2 { font-size: 1.05rem; margin: 1.4rem 0 .3rem; }
  table { border-collapse: collapse; width: 100%; table-layout: fixed; }
  th, td { border-top: 1px solid #8884; padding: .3rem 0; text-align: left; vertical-align: top; overflow-wrap: anywhere; }
  th { font-weight: normal; opacity: .75; width: 38%; padding-right: 1rem; }
  td { font: 13px/1.65 ui-monospace, monospace; }
  #findings { margin: 0; padding: .6rem 1rem .6rem 2rem; border-radius: 6px; background: #8882; }`;

const SCRIPT = `
  const { dataset } = document.body;
  const attempt = (read) => { try { return read() ?? "not available"; } catch { return "not available"; } };
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  function graphics() {
    const gl = document.createElement("canvas").getContext("webgl");
    return gl.getParameter(gl.getExtension("WEBGL_debug_renderer_info").UNMASKED_RENDERER_WEBGL);
  }
  function canvasDigest() {
    const pen = document.createElement("canvas").getContext("2d");
    pen.font = "18px serif";
    pen.fillText("Foxgate, 0123456789", 4, 24);
    const mix = (sum, char) => (Math.imul(sum, 31) + char.charCodeAt(0)) >>> 0;
    return [...pen.canvas.toDataURL()].reduce(mix, 0).toString(16);
  }
  const facts = {
    "User agent": () => navigator.userAgent,
    Platform: () => navigator.platform,
    Languages: () => navigator.languages.join(", "),
    "Time zone": () => zone,
    Window: () => innerWidth + " × " + innerHeight,
    Screen: () => screen.width + " × " + screen.height + " at " + devicePixelRatio + "x",
    Cores: () => navigator.hardwareConcurrency,
    "Touch points": () => navigator.maxTouchPoints,
    Plugins: () => navigator.plugins.length,
    WebDriver: () => navigator.webdriver,
    Graphics: graphics,
    "Canvas digest": canvasDigest,
  };
  for (const [name, read] of Object.entries(facts)) {
    const row = document.getElementById("browser").insertRow();
    row.append(Object.assign(document.createElement("th"), { scope: "row", textContent: name }));
    row.insertCell().textContent = attempt(read);
  }
  const clock = (timeZone) => attempt(() => new Date().toLocaleString("en", { timeZone, timeStyle: "short" }));
  const findings = [
    navigator.webdriver && "The browser says that it is automated.",
    /headless/i.test(navigator.userAgent) && "The user agent says that the browser is headless.",
    dataset.agent !== navigator.userAgent && "The User-Agent header is not the one that scripts see.",
    dataset.language.split(/[,;]/)[0].toLowerCase() !== navigator.language.toLowerCase() &&
      "The Accept-Language header does not begin with the browser's language.",
    dataset.zone && clock(dataset.zone) !== clock(zone) && "The browser's clock is not that of its address.",
  ].filter(Boolean);
  for (const textContent of findings.length > 0 ? findings : ["None of this page's checks found a mismatch."]) {
    document.getElementById("findings").append(Object.assign(document.createElement("li"), { textContent }));
  }`;

const escaped = (text: string): string => text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);

const rows = (facts: Record<string, string | null>): string =>
  Object.entries(facts)
    .map(([name, value]) => `<tr><th scope="row">${escaped(name)}</th><td>${escaped(value ?? "unknown")}</td></tr>`)
    .join("");

export function whoamiPage({ ip, country, timezone, headers }: Echo, nonce: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title>What a site sees</title>
<style nonce="${nonce}">${STYLE}</style>
<body data-agent="${escaped(headers["user-agent"] ?? "")}" data-language="${escaped(headers["accept-language"] ?? "")}"
  data-zone="${escaped(timezone ?? "")}">
<h1>What a site sees of this browser</h1>
<ul id="findings" aria-label="Findings"></ul>
<main>
<section>
<h2>Connection</h2><table id="connection">${rows({ Address: ip, Country: country, "Time zone": timezone })}</table>
<h2>Browser</h2><table id="browser"></table>
</section>
<section><h2>Request headers</h2><table id="headers">${rows(headers)}</table></section>
</main>
<script nonce="${nonce}">${SCRIPT}</script>
</body>
</html>`;
}
