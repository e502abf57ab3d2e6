/** Gives a phone's Backspace, which sends no key, something to delete. */
const PADDING = "\u200b".repeat(8);
const NAMED_KEY = /^(Enter|Tab|Backspace|Delete|Escape|Home|End|Page(Up|Down)|Arrow(Up|Down|Left|Right))$/;
/** Left to the viewer's own browser: the clipboard, and zoom. */
const OWN_SHORTCUT = /^[cvx0=+-]$/;

const graphemeCount = (text) => (Intl.Segmenter ? [...new Intl.Segmenter().segment(text)] : [...text]).length;

export function modifiersOf({ altKey, ctrlKey, metaKey, shiftKey }) {
  return [altKey && "Alt", (ctrlKey || metaKey) && "ControlOrMeta", shiftKey && "Shift"].filter(Boolean);
}

/** The key to press in the page, or null for one that makes text or stays here. */
function keyOf(event) {
  const { key, code, altKey, ctrlKey, metaKey, shiftKey } = event;
  if (NAMED_KEY.test(key)) return key;
  // Control with Alt is how Windows reports AltGr.
  if (!(ctrlKey || metaKey) || altKey || key.length !== 1) return null;
  // On a layout without Latin letters, shortcuts go by the key's place.
  const letter = (/[ -~]/.test(key) ? key : (/^Key(.)$/.exec(code)?.[1] ?? "")).toLowerCase();
  if (!letter || OWN_SHORTCUT.test(letter)) return null;
  return shiftKey ? letter.toUpperCase() : letter;
}

/**
 * Text is read from a hidden field's changes rather than from keys, which covers dead keys, input methods, dictation
 * and phone keyboards alike. Returns a function that sends what is still being composed.
 */
export function captureKeyboard({ field, preview, outbox, onLeave }) {
  let sent = "";
  let lastKey = "";

  function sendChanges() {
    const [before, after] = [[...sent], [...field.value]];
    let same = 0;
    while (same < before.length && before[same] === after[same]) same++;
    for (let left = graphemeCount(before.slice(same).join("")); left > 0; left--) {
      outbox.add({ type: "key", key: "Backspace", modifiers: [] });
    }
    outbox.addText("type", after.slice(same).join("").replaceAll(PADDING[0], ""));
    sent = field.value;
    preview.textContent = "";
  }

  function reset() {
    sent = PADDING;
    field.value = PADDING;
    field.setSelectionRange(PADDING.length, PADDING.length);
  }

  function settle() {
    sendChanges();
    reset();
  }

  field.addEventListener("keydown", (event) => {
    // Safari ends a composition before the Enter that confirms it, and marks that key only by its code.
    if (event.isComposing || event.keyCode === 229) return;
    const leaves = event.key === "Escape" && lastKey === "Escape";
    lastKey = leaves ? "" : event.key;
    if (leaves) return onLeave();
    const key = keyOf(event);
    if (!key) return;
    event.preventDefault();
    settle();
    outbox.add({ type: "key", key, modifiers: modifiersOf(event) });
  });
  field.addEventListener("input", (event) => {
    if (event.isComposing) return;
    sendChanges();
    if (!sent.startsWith(PADDING)) reset();
  });
  field.addEventListener("compositionupdate", (event) => {
    preview.textContent = event.data;
  });
  field.addEventListener("compositionend", sendChanges);
  field.addEventListener("paste", (event) => {
    event.preventDefault();
    settle();
    outbox.addText("paste", event.clipboardData.getData("text/plain"));
  });
  field.addEventListener("blur", settle);
  reset();
  return () => {
    lastKey = "";
    settle();
  };
}
