import type { Locator } from "playwright-core";

// Stock Firefox starts no HTML drag from an automated mouse, so there its events are made here. They are made in the
// page's own world, which could not read a DataTransfer from another.

type Carried = [type: string, data: string][];

/** Runs in the page. Null if nothing there is draggable, or if the page calls the drag off. */
function sendStart(element: Element, offset: { x: number; y: number }): Carried | null {
  const box = element.getBoundingClientRect();
  const [clientX, clientY] = [box.x + offset.x, box.y + offset.y];
  let source = (element.getRootNode() as Document).elementFromPoint(clientX, clientY) as HTMLElement | null;
  while (source && !source.draggable) {
    source = source.parentElement ?? ((source.parentNode as ShadowRoot).host as HTMLElement | undefined) ?? null;
  }
  if (!source) return null;
  const dataTransfer = new DataTransfer();
  const init = { bubbles: true, cancelable: true, composed: true, view: window, clientX, clientY, dataTransfer };
  if (!source.dispatchEvent(new DragEvent("dragstart", init))) return null;
  source.dispatchEvent(new DragEvent("drag", init));
  // The element may leave the page when it is dropped, and must still hear of the end.
  const end = (): boolean => source.dispatchEvent(new DragEvent("dragend", init));
  addEventListener("foxgate-dragend", end, { once: true });
  return dataTransfer.types.map((type) => [type, dataTransfer.getData(type)]);
}

/** Runs in the page. */
async function sendDrop(
  element: Element,
  { x, y, carried }: { x: number; y: number; carried: Carried },
): Promise<void> {
  const box = element.getBoundingClientRect();
  const [clientX, clientY] = [box.x + x, box.y + y];
  const root = element.getRootNode() as Document;
  const dataTransfer = new DataTransfer();
  for (const [type, data] of carried) dataTransfer.setData(type, data);
  const init = { bubbles: true, cancelable: true, composed: true, view: window, clientX, clientY, dataTransfer };
  const isAccepted = (type: string): boolean =>
    !(root.elementFromPoint(clientX, clientY) ?? element).dispatchEvent(new DragEvent(type, init));
  isAccepted("dragenter");
  isAccepted("dragover");
  await new Promise((resolve) => setTimeout(resolve, 100));
  isAccepted(isAccepted("dragover") ? "drop" : "dragleave");
}

export interface MadeDrag {
  drop(target: Locator, offset: { x: number; y: number }): Promise<void>;
  end(): Promise<void>;
}

export async function makeDrag(source: Locator, offset: { x: number; y: number }): Promise<MadeDrag | undefined> {
  const view = await source.evaluateHandle(() => document);
  const carried = await source.evaluate(sendStart, offset);
  if (!carried) return view.dispose().then(() => undefined);
  return {
    drop: (target, at) => target.evaluate(sendDrop, { ...at, carried }),
    end: () => view.evaluate(() => void dispatchEvent(new Event("foxgate-dragend"))).finally(() => view.dispose()),
  };
}
