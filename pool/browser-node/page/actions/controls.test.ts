import { expect, test } from "vitest";
import { onEachEngine } from "../../../../test/support/action-driver.ts";

const refOf = (text: string, name: string) => new RegExp(`"${name}".*?\\[ref=(\\w+)\\]`).exec(text)?.[1];

const HIDING = {
  zero: "width:0;height:0;margin:0;appearance:none",
  none: "display:none",
  invisible: "visibility:hidden",
  clear: "opacity:0;position:absolute;z-index:-1",
  away: "position:absolute;left:-9999px",
  clipped: "position:absolute;width:1px;height:1px;clip:rect(0,0,0,0)",
  under: "position:absolute;left:0;top:0",
};
const DRAWING = `<span style="position:relative;display:inline-block;width:24px;height:24px;background:#ccc"></span>`;
const STYLED = `<!doctype html><style>label,p{display:block;position:relative;width:max-content}#empty+label{display:inline}</style><form>
  ${Object.entries(HIDING)
    .map(([name, style]) => `<label><input type=checkbox name=${name} style="${style}">${DRAWING}Box ${name}</label>`)
    .join("")}
  <input type=checkbox hidden name=terms id=terms><label for=terms>I accept <a href="/terms">the very long terms of this site</a></label>
  <p><input type=checkbox hidden name=linked id=linked><label for=linked><a href="/terms">Only a link</a></label></p>
  <p><input type=checkbox hidden name=drawn aria-label="Drawn">${DRAWING}</p>
  <p style="width:30px;height:30px"><input type=checkbox hidden name=empty id=empty><label for=empty></label></p>
  <div style="height:2000px"></div>
  <label><input type=radio hidden name=colour value=red>Red</label><label><input type=radio hidden name=colour value=dark>Dark red</label>
  </form><x-box><template shadowrootmode=open><input type=checkbox hidden id=in><label for=in>Shadowed</label></template></x-box>
  <iframe srcdoc="<label><input type=checkbox hidden>Framed</label>"></iframe>`;
const TICKED = "[...new FormData(document.forms[0])].map(([name, value]) => value === 'on' ? name : value)";

const BOARD = `<!doctype html><style>.list{width:200px;min-height:100px;margin:10px;background:#eee}#card{height:40px;background:#fc0;user-select:none}</style>
  <div class=list id=todo><div id=card>Card</div></div><div class=list id=done>Done</div>
  <div style="height:300px;overflow:auto;margin-top:1500px"><div style="height:900px"></div><div class=list id=far>Far</div></div>
  <div class=list id=bin hidden></div><div class=list id=never hidden></div>
  <div style="position:relative"><div class=list id=under></div><div style="position:absolute;inset:0"></div></div>
  <script>window.log = []; onclick = (e) => e.target === card && log.push("click")</script>`;
const NATIVE = `<script>card.draggable = true;
  card.ondragstart = (e) => { e.dataTransfer.setData("text/plain", "card"); setTimeout(() => { bin.hidden = false }) };
  card.ondragend = () => log.push("end");
  for (const list of document.querySelectorAll(".list")) {
    list.ondragover = (e) => e.preventDefault();
    list.ondrop = (e) => { e.preventDefault(); list.append(document.getElementById(e.dataTransfer.getData("text/plain"))) };
  }</script>`;
const POINTER = `<script>let moves = -1;
  card.onpointerdown = () => { moves = 0 };
  onpointermove = (e) => { if (moves >= 0 && e.buttons === 1 && ++moves > 1) bin.hidden = false };
  onpointerup = (e) => {
    const list = document.elementFromPoint(e.clientX, e.clientY).closest(".list");
    if (moves > 5 && list !== card.parentNode) list?.append(card);
    if (moves >= 0) log.push("end");
    moves = -1;
  }</script>`;

onEachEngine(({ open, run, js, failure }) => {
  test("styled checkboxes and radio buttons are set by label, selector and fillForm", async () => {
    await open(STYLED);
    const names = Object.keys(HIDING);
    await run(...names.map((name) => ({ type: "check", label: `Box ${name}` })), { type: "check", label: "Red" });
    expect(await js(TICKED)).toEqual([...names, "red"]);
    const others = { terms: true, linked: true, Drawn: true, empty: true, colour: "dark" };
    await run({ type: "fillForm", fields: { ...Object.fromEntries(names.map((name) => [name, false])), ...others } });
    expect(await js(TICKED)).toEqual(["terms", "linked", "drawn", "empty", "dark"]);
    await run({ type: "check", selector: "#terms", checked: false });
    expect(await js("terms.checked")).toBe(false);
  });

  test("styled checkboxes have refs, in frames and shadow roots too", async () => {
    await open(STYLED);
    const before = await js("document.body.innerHTML");
    const { text } = await run({ type: "snapshot" });
    expect(await js("document.body.innerHTML")).toBe(before);
    const labels = ["Box none", "Box zero", "Shadowed", "Framed"];
    expect(Object.keys(HIDING).filter((name) => !refOf(text, `Box ${name}`))).toEqual([]);
    await run(...labels.map((label) => ({ type: "check", ref: refOf(text, label) })));
    await run({ type: "click", ref: refOf(text, "Drawn") });
    expect(await js(TICKED)).toEqual(["zero", "none", "drawn"]);
    expect((await run({ type: "snapshot" })).text).toMatch(/"Shadowed" \[checked\].*"Framed" \[checked\]/s);
  });

  test("a styled checkbox that is covered, disabled or not shown at all still fails", async () => {
    await open(`<div style="position:relative"><label><input type=checkbox hidden>Covered</label>
      <p><input type=checkbox hidden aria-label="Behind">${DRAWING}</p><div id=modal style="position:absolute;inset:0"></div></div>
      <label><input type=checkbox hidden disabled>Off</label><p><input type=checkbox hidden disabled aria-label="Locked">${DRAWING}</p>
      <div hidden><label><input type=checkbox>Closed</label></div><input type=checkbox hidden aria-label="Trap">`);
    const reasons = {
      Covered: "covered",
      Behind: "covered",
      Off: "disabled",
      Locked: "disabled",
      Closed: "hidden",
      Trap: "hidden",
    };
    const { text } = await run({ type: "snapshot" });
    const targets = [...Object.keys(reasons).map((label) => ({ label })), { ref: refOf(text, "Locked") }];
    const failures = await Promise.all(targets.map((target) => failure({ type: "check", ...target })));
    expect(failures.map((one) => one?.reason)).toEqual([...Object.values(reasons), "disabled"]);
    expect(await js(`document.querySelectorAll(":checked").length`)).toBe(0);
    expect(text).not.toMatch(/Closed|Trap/);
  });

  test("a click reaches the far corner of any viewport", async () => {
    for (const viewport of [undefined, { width: 1500, height: 1000 }]) {
      await open(`<input type=checkbox id=corner style="position:fixed;right:20px;bottom:0;margin:0">`, { viewport });
      await run({ type: "check", selector: "#corner" });
      expect(await js("corner.checked")).toBe(true);
    }
  });

  test.each([
    ["HTML drag-and-drop", NATIVE],
    ["pointer events", POINTER],
  ])("a card is dragged by %s, and the button is never left down", async (_name, script) => {
    await open(BOARD + script);
    const drag = (to: string) => ({ type: "drag", from: { byText: "Card" }, to: { selector: to } });
    for (const list of ["bin", "done", "far", "todo"]) {
      await run(drag(`#${list}`));
      expect(await js("[card.parentNode.id, log.splice(0)]")).toEqual([list, ["end"]]);
    }
    const failures = await Promise.all(["#none", ".list", "#under"].map((to) => failure(drag(to))));
    const message = expect.stringContaining('in "to"');
    expect(failures).toMatchObject(["missing", "ambiguous", "covered"].map((reason) => ({ reason, message })));
    expect(await js("log")).toEqual([]);
    expect(await failure(drag("#never"))).toMatchObject({ reason: "hidden" });
    expect(await js("[card.parentNode.id, log]")).toEqual(["todo", ["end"]]);
  });

  test("a snapshot can be of one element, of what can be acted on, and in small pages", async () => {
    await open(`<h1>Shop</h1><p>Prose to leave out <a href="/a">A: link</a></p><div onclick=""><b>Open</b> <i>me</i></div>
      <form><input aria-label="Name" value="Fox"><select aria-label="Size"><option>Small</select><button>Send</button></form>
      <iframe srcdoc="<p>More prose</p><button>Framed</button>"></iframe>`);
    const { text } = await run({ type: "snapshot", interactive: true });
    expect(text.replace(/ \[(ref|cursor)=\w+\]/g, "").split("\n")).toEqual([
      `- heading "Shop" [level=1]`,
      `- 'link "A: link"'`,
      "- generic: Open me",
      `- textbox "Name": Fox`,
      `- combobox "Size"`,
      `  - option "Small" [selected]`,
      `- button "Send"`,
      `- button "Framed"`,
    ]);
    let joined = "";
    for (let offset = 0; offset !== null; ) {
      const page = await run({ type: "snapshot", interactive: true, maxChars: 60, offset });
      expect(page.text.length).toBeLessThanOrEqual(60);
      [joined, offset] = [joined + page.text, page.nextOffset];
    }
    expect(joined).toBe(text);
    const whole = (await run({ type: "snapshot" })).text;
    expect((await run({ type: "snapshot", ref: /iframe.*ref=(\w+)/.exec(whole)[1] })).text).toContain("More prose");
    const form = (await run({ type: "snapshot", selector: "form" })).text;
    expect(form).not.toContain("Shop");
    await run({ type: "fill", ref: refOf(form, "Name"), text: "Vixen" });
    expect(await js("document.forms[0][0].value")).toBe("Vixen");
    expect(await run({ type: "find", ref: refOf(form, "Name") })).toMatchObject([{ tag: "input" }]);
    expect(await failure({ type: "snapshot", ref: "e999" })).toMatchObject({ code: "stale_ref" });
  });
});
