import { ask, backoff, Outbox, pause, Refusal } from "./gateway.browser.js";
import { captureKeyboard } from "./keyboard.browser.js";
import { captureMouse, captureTouch } from "./pointer.browser.js";

const FRAME_MS = 66;
const PROBLEM_MS = 10_000;
const MAX_URL_LENGTH = 8192;
const CLOSE_REASONS = {
  requested: "It was closed on request.",
  idle: "It was idle for too long.",
  max_duration: "It reached its maximum duration.",
  insufficient_credits: "Its credits ran out.",
  account_suspended: "Its account was suspended.",
  operator_cancelled: "The operator closed it.",
  open_failed: "Its browser could not be opened.",
  browser_crashed: "Its browser crashed.",
  resource_limit: "It passed a limit of memory, disk or tabs.",
  node_drained: "Its node was shut down.",
  node_lost: "Its node stopped answering.",
};

const element = (id) => document.getElementById(id);
const [screen, field, address] = ["screen", "keys", "address"].map(element);
const outbox = new Outbox(showProblem);
let shown = { sequence: 0, url: "", width: 1 };
let problemTimer;

function showProblem(text) {
  element("problem").textContent = document.body.dataset.state === "ended" ? "" : text;
  clearTimeout(problemTimer);
  if (text) problemTimer = setTimeout(showProblem, PROBLEM_MS, "");
}

function showState(state, label) {
  if (document.body.dataset.state === state) return;
  document.body.dataset.state = state;
  element("state").textContent = label;
}

function showAddress() {
  address.value = /^(about|chrome-error):/.test(shown.url) ? "" : shown.url;
}

function showBrowser(isOpen) {
  screen.hidden = !isOpen;
  field.disabled = !isOpen;
  element("controls").disabled = !isOpen;
  element("notice").hidden = isOpen;
}

function showFrame(frame) {
  shown = frame;
  screen.src = `data:image/jpeg;base64,${frame.image}`;
  element("title").textContent = frame.title;
  element("close-tab").hidden = frame.tabs < 2;
  if (document.activeElement !== address) showAddress();
  showBrowser(true);
}

function showEnd({ code, message, details }) {
  const endings = {
    session_closed: ["Closed", "This session is closed", CLOSE_REASONS[details.closeReason] ?? ""],
    result_expired: ["Expired", "This link has expired", message],
  };
  const [label, title, text] = endings[code] ?? ["No access", "This link does not work", message];
  showState("ended", label);
  showBrowser(false);
  showProblem("");
  screen.removeAttribute("src");
  shown.url = "";
  showAddress();
  element("title").textContent = "";
  element("notice-title").textContent = title;
  element("notice-text").textContent = text;
}

/** Without requests for frames, the node stops capturing. */
async function untilVisible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}

async function watch() {
  for (let failures = 0; ; ) {
    await untilVisible();
    try {
      // After a failure any frame will do, so that the answer comes at once.
      const asked = ask(`frame?after=${failures ? 0 : shown.sequence}&onClose=answer`);
      const [{ frame, closed }] = await Promise.all([asked, pause(FRAME_MS)]);
      if (closed) return showEnd(closed);
      failures = 0;
      if (frame) showFrame(frame);
      if (shown.sequence) showState("live", "Live");
    } catch (error) {
      if (error instanceof Refusal) return showEnd(error);
      showState("reconnecting", "Reconnecting");
      await backoff(failures++);
    }
  }
}

/** An address as people type it, where `host:8080` has no scheme. null if it is not one of the web. */
function webAddress(text) {
  try {
    const { href } = new URL(/^[a-z][a-z\d+.-]*:(?!\d+($|[/?#]))/i.test(text) ? text : `https://${text}`);
    return /^https?:\/\/[^/%]+\//.test(href) && href.length <= MAX_URL_LENGTH ? href : null;
  } catch {
    return null;
  }
}

const focusPage = () => field.focus({ preventScroll: true });
const settleText = captureKeyboard({ field, preview: element("composing"), outbox, onLeave: () => address.focus() });
captureTouch({ screen, outbox, onTap: settleText, pageWidth: () => shown.width });
captureMouse({
  screen,
  outbox,
  onPress() {
    settleText();
    focusPage();
  },
});

for (const button of document.querySelectorAll("[data-event]")) {
  button.addEventListener("click", () => outbox.add({ type: button.dataset.event }));
}
element("show-keyboard").addEventListener("click", focusPage);
address.addEventListener("focus", () => address.select());
// Not when the whole window loses the focus: the viewer may be fetching the rest of the address.
address.addEventListener("blur", () => document.hasFocus() && showAddress());
element("toolbar").addEventListener("submit", (event) => {
  event.preventDefault();
  const url = webAddress(address.value.trim());
  showProblem(url ? "" : "Enter an http or https address, such as example.com.");
  if (!url) return;
  outbox.add({ type: "navigate", url });
  if (matchMedia("(pointer: coarse)").matches) address.blur();
  else focusPage();
});

watch();
