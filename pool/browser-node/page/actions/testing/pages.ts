import type { Route } from "../../../../../test/support/site.ts";

const attachment = (name: string): Record<string, string> => ({
  "content-type": "application/octet-stream",
  "content-disposition": `attachment; filename="${name}"`,
});

const endless =
  (headers: Record<string, string>): Route =>
  (_request, response) => {
    const chunk = `<!--${"x".repeat(2 ** 20)}-->`;
    const write = (): void => void response.write(chunk, (error) => error || setTimeout(write, 10));
    response.writeHead(200, headers);
    write();
  };

export const PAGES: Record<string, Route> = {
  "*": (_request, _response, { path }) => `<title>${path}</title><h1>Page ${path}</h1>`,
  "/never": () => undefined,
  "/missing": { status: 404, body: "<title>Gone</title>Gone" },
  "/challenge": { status: 403, headers: { "cf-mitigated": "challenge" }, body: "<title>Just a moment...</title>" },
  "/slow": async () => {
    await new Promise((resolve) => setTimeout(resolve, 1500));
    return "<title>Slow</title><h1>At last</h1>";
  },
  "/echo": (_request, _response, { method, url, headers, body }) => ({
    headers: { "content-type": "application/json", "set-cookie": "echoed=1; Path=/" },
    body: JSON.stringify({ method, url, headers, body }),
  }),
  "/report": { headers: attachment("report.csv"), body: "a,b\n1,2\n" },
  "/endless": endless(attachment("endless.bin")),
  "/endless-page": endless({ "content-type": "text/html" }),
  "/links": `<title>Links</title><a href="/next">Next</a> <a href="/slow">Slow</a> <a href="/never">Never</a>
    <a href="/popup" target="_blank">Popup</a> <a href="/report">Report</a> <a href="/endless">Endless</a>
    <a href="data:text/plain,made%20here" download="note.txt">Note</a>`,
  "/app": `<title>App</title><h1>start</h1><script>
    const show = () => { document.querySelector("h1").textContent = history.state ?? "start" };
    const go = (name, url) => { history.pushState(name, "", url); show() };
    onpopstate = show;</script>
    <button onclick="go('one', '/app/one')">One</button><button onclick="go('same')">Same</button>`,
  "/form": `<title>Form</title><form action="/sent">
    <label>Name <input name="name" required></label> <label>Address <textarea name="address"></textarea></label>
    <input name="q" placeholder="Search"> <input id="age" name="years" type="number">
    <label>Colour <select name="colour"><option value="r">Red<option value="g">Green</select></label>
    <label><input type="checkbox" name="agree"> I agree</label>
    <input type="radio" name="size" value="s"><input type="radio" name="size" value="l">
    <button name="via" value="button">Send</button></form>
    <input type="file" id="files" multiple><input type="file" id="behind" hidden>
    <button id="choose" onclick="behind.click()">Choose</button>
    <p id="target" onmouseover="this.title = 'hovered'" ondblclick="this.title = 'twice'">Target</p>`,
  "/trouble": `<title>Trouble</title><button id="hidden" hidden>Hidden</button><button id="off" disabled>Off</button>
    <div style="position: relative"><button id="under">Under</button>
    <div id="banner" style="position: absolute; inset: 0">Cookies?</div></div>
    <button class="twin">Left</button><button class="twin">Right</button>
    <button class="menu" hidden>Menu</button><button class="menu" onclick="document.title = 'menu'">Menu</button>
    <button onclick="document.title = 'save'">Save</button><button>Save all</button>
    <button id="once" onclick="this.remove()">Once</button>
    <input id="stuck" type="checkbox" onclick="return false"><input id="chosen" type="radio" checked>
    <input id="locked" readonly value="typed-secret"><input id="date" type="date"><select><option>Only</select>`,
  "/article": `<title>Article</title><nav><a href="/home">Home</a></nav>
    <main><h1>Foxes</h1><p>They are <b>quick</b>. <a href="/more">More</a></p><img src="/fox.svg" alt="A fox">
    <ul><li data-id="1"><i>Red</i> <u>12</u><li data-id="2"><i>Arctic</i> <u>7</u></ul></main>
    <div id="pane" style="height: 100px; overflow: auto"><div style="height: 1000px"></div></div>
    <div style="height: 5000px"></div>`,
  "/fox.svg": {
    headers: { "content-type": "image/svg+xml" },
    body: '<svg xmlns="http://www.w3.org/2000/svg" width="20" height="10"/>',
  },
  "/inner": `<button onclick="this.textContent = 'Frame clicked'">In a frame</button>`,
  "/nested": (_request, _response, { headers }) => `<div id="host"></div><script>
    host.attachShadow({ mode: "open" }).innerHTML = '<button onclick="this.textContent = \`Shadow clicked\`">In a shadow</button>'
    </script><iframe src="http://${headers.host?.replace("127.0.0.1", "localhost")}/inner"></iframe>`,
};
