import type { Tools } from "./tools.ts";

/**
 * Runs in the page. Scrolls through the page, or the part of it that holds the element, and back. It goes as far as the
 * content reached at first, so that an endless page ends too.
 */
export async function loadLazyContent(tools: Tools, budgetMs: number, element?: Element): Promise<void> {
  const endsAt = performance.now() + budgetMs;
  const pause = (ms: number): Promise<unknown> => new Promise((resolve) => setTimeout(resolve, ms));
  // Observers are told after a frame is drawn. The pause is for a tab that draws none.
  const nextFrame = (): Promise<unknown> =>
    Promise.race([new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))), pause(100)]);
  const images = (): HTMLImageElement[] =>
    (element?.matches("img") ? [element] : tools.queryAll("img", element)) as HTMLImageElement[];
  const lazy = images().filter((image) => image.loading === "lazy" && !image.complete);
  for (const image of lazy) image.loading = "eager";

  const pane = (element && tools.lineage(element).find((holder) => tools.scrollRange(holder) > 0)) ?? tools.mainPane();
  const box = pane ? tools.scroller(pane) : (document.scrollingElement ?? document.documentElement);
  const screenful = Math.max(100, Math.min(box.clientHeight, innerHeight));
  const start = box.scrollTop;
  // A reversed column counts upwards from its end.
  let from = pane && getComputedStyle(pane).flexDirection === "column-reverse" ? screenful - box.scrollHeight : 0;
  let length = box.scrollHeight;
  if (element && !(pane && tools.lineage(pane).includes(element))) {
    const { top, height } = element.getBoundingClientRect();
    [from, length] = [start + top - (pane?.getBoundingClientRect().top ?? 0), height];
  }
  if (length > screenful) {
    for (let top = from; top < from + length && performance.now() < endsAt; top += screenful) {
      box.scrollTo({ top, behavior: "instant" });
      await nextFrame();
    }
    await nextFrame();
    box.scrollTo({ top: start, behavior: "instant" });
    await nextFrame();
  }
  while (images().some((image) => !image.complete) && performance.now() < endsAt) await pause(25);
  for (const image of lazy) image.loading = "lazy";
}
