import { modifiersOf } from "./keyboard.browser.js";

const BUTTONS = ["left", "middle", "right"];
/** Pixels in each unit of a wheel event: pixels, lines, pages. */
const WHEEL_UNITS = [1, 40, 600];
/** A finger that moves farther than this scrolls instead of tapping. */
const TAP_PIXELS = 8;

function pointOn(screen, { clientX, clientY }) {
  const { left, top, width, height } = screen.getBoundingClientRect();
  const fraction = (offset, length) => Math.max(0, Math.min(1, offset / length || 0));
  return { x: fraction(clientX - left, width), y: fraction(clientY - top, height) };
}

export function captureMouse({ screen, outbox, onPress }) {
  const held = new Set();
  const sendButton = (type, event) => {
    const clickCount = Math.max(1, Math.min(3, event.detail));
    const button = BUTTONS[event.button];
    outbox.add({ type, ...pointOn(screen, event), button, clickCount, modifiers: modifiersOf(event) });
  };

  screen.addEventListener("mousedown", (event) => {
    if (!BUTTONS[event.button]) return;
    event.preventDefault();
    onPress();
    held.add(event.button);
    sendButton("down", event);
  });
  // On the window, because a drag may end outside the picture.
  addEventListener("mouseup", (event) => held.delete(event.button) && sendButton("up", event));
  addEventListener("mousemove", (event) => {
    if (event.target === screen || held.size > 0) outbox.add({ type: "move", ...pointOn(screen, event) });
  });
  screen.addEventListener("contextmenu", (event) => event.preventDefault());
  screen.addEventListener("wheel", (event) => {
    if (event.ctrlKey) return;
    event.preventDefault();
    const unit = WHEEL_UNITS[event.deltaMode];
    outbox.add({ type: "wheel", ...pointOn(screen, event), deltaX: event.deltaX * unit, deltaY: event.deltaY * unit });
  });
}

/** One finger taps or scrolls the page. Two zoom the picture, which the viewer's own browser does. */
export function captureTouch({ screen, outbox, onTap, pageWidth }) {
  let finger = null;

  screen.addEventListener("touchstart", ({ touches }) => {
    const [{ clientX, clientY }] = touches;
    const point = pointOn(screen, touches[0]);
    finger = touches.length === 1 ? { point, clientX, clientY, scrolls: false } : null;
  });
  screen.addEventListener("touchmove", ({ touches: [{ clientX, clientY }] }) => {
    if (!finger) return;
    const [x, y] = [finger.clientX - clientX, finger.clientY - clientY];
    if (!finger.scrolls && Math.hypot(x, y) < TAP_PIXELS) return;
    const scale = pageWidth() / screen.width;
    outbox.add({ type: "wheel", ...finger.point, deltaX: x * scale, deltaY: y * scale });
    finger = { ...finger, clientX, clientY, scrolls: true };
  });
  screen.addEventListener("touchend", (event) => {
    if (finger && !finger.scrolls) {
      // No mouse events follow, and the phone's keyboard stays as it is.
      event.preventDefault();
      onTap();
      const click = { ...finger.point, button: "left", clickCount: 1, modifiers: [] };
      for (const type of ["down", "up"]) outbox.add({ type, ...click });
    }
    finger = null;
  });
}
