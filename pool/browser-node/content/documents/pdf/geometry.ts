/** A run of text in one font. Lengths are in points, from the page's top left corner. */
export interface Span {
  text: string;
  left: number;
  right: number;
  baseline: number;
  size: number;
  isBold: boolean;
  isMonospace: boolean;
  /** Its place in the order of drawing. */
  order: number;
  links: Link[];
}

export interface Link {
  text: string;
  url: string;
}

/** Spans that share a baseline, joined. A wide gap starts a new cell. */
export interface Line extends Span {
  cells: Span[];
  spans: Span[];
}

export interface PageText {
  height: number;
  spans: Span[];
  /** What runs across the page's direction: stamps, watermarks, the labels of axes. */
  turned: string;
}

export const least = (values: number[]): number => values.reduce((low, value) => Math.min(low, value), Infinity);
export const most = (values: number[]): number => values.reduce((high, value) => Math.max(high, value), -Infinity);
export const share = <Item>(items: Item[], holds: (item: Item) => boolean): number =>
  items.filter(holds).length / Math.max(items.length, 1);
export const quantile = (values: number[], part: number): number =>
  values.toSorted((low, high) => low - high)[Math.round((values.length - 1) * part)] ?? 0;

/** The value with the greatest total weight. */
export function commonest<Item, Value>(
  items: Item[],
  measure: (item: Item) => Value,
  weigh: (item: Item) => number = () => 1,
): Value | undefined {
  const totals = new Map<Value, number>();
  for (const item of items) totals.set(measure(item), (totals.get(measure(item)) ?? 0) + weigh(item));
  const greatest = most([...totals.values()]);
  return totals.keys().find((value) => totals.get(value) === greatest);
}

/** The size in which most characters are set. */
export const usualSize = (spans: Span[]): number =>
  commonest(
    spans,
    ({ size }) => size,
    ({ text }) => text.length,
  ) ?? 0;

export const isSameSize = (one: number, other: number): boolean => Math.abs(one - other) <= 0.06 * one;
