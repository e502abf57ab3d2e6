import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { compact, count, NONE, sum } from "../lib/format.ts";
import { useStore } from "../lib/store.ts";
import { isDark } from "../lib/theme.ts";

const HEIGHT = 190;
const WHOLE_STEPS = Array.from({ length: 13 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();

export interface Series {
  name: string;
  color: "green" | "red" | "grey" | "orange" | "blue";
  values: (number | null)[];
}

interface ChartProps {
  title: string;
  labels: string[];
  series: Series[];
  /** Bars are stacked. */
  shape?: "bars" | "lines";
  format?(value: number): string;
}

const isBlank = (series: Series[]): boolean => series.every(({ values }) => values.every((value) => !value));

/** A canvas cannot read CSS variables, so each is resolved through an element. */
function colorOf(element: HTMLElement, name: string): string {
  element.style.color = `var(--${name})`;
  return getComputedStyle(element).color;
}

function draw(element: HTMLElement, props: ChartProps, onPoint: (at: number | null) => void): uPlot {
  const { labels, series, shape = "bars", format = compact } = props;
  const stacked = series.map((_, depth) =>
    labels.map((_, at) => sum(series.slice(0, depth + 1), ({ values }) => values[at] ?? 0)),
  );
  // The tallest of a stack is drawn first, and the others over it.
  const layers = series.map((one, at) => ({ ...one, values: shape === "bars" ? stacked[at] : one.values })).reverse();
  const axis = {
    stroke: colorOf(element, "muted"),
    font: `11px ${getComputedStyle(element).fontFamily}`,
    ticks: { show: false },
  };
  const options: uPlot.Options = {
    width: element.clientWidth,
    height: HEIGHT,
    padding: [8, 16, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    scales: {
      x: { time: false, range: [-0.5, labels.length - 0.5] },
      y: { range: (_plot, _least, most) => [0, Math.max(4, (most ?? 0) * 1.1)] },
    },
    axes: [
      {
        ...axis,
        size: 26,
        space: 64,
        incrs: [1, 2, 3, 4, 6, 7, 14, 24, 30, 48, 96],
        grid: { show: false },
        values: (_plot, ticks) => ticks.map((at) => labels[at] ?? ""),
      },
      {
        ...axis,
        size: props.format ? 54 : 40,
        space: 30,
        incrs: WHOLE_STEPS,
        grid: { stroke: colorOf(element, "line"), width: 1 },
        values: (_plot, ticks) => ticks.map((value) => (value === 0 ? "0" : isBlank(series) ? "" : format(value))),
      },
    ],
    series: [
      {},
      ...layers.map(({ color }): uPlot.Series => {
        const paint = colorOf(element, color);
        return shape === "bars"
          ? { fill: paint, width: 0, points: { show: false }, paths: uPlot.paths.bars?.({ size: [0.68, 36] }) }
          : { stroke: paint, width: 2, points: { show: true, size: labels.length > 40 ? 3 : 5, fill: paint } };
      }),
    ],
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? null)] },
  };
  return new uPlot(options, [labels.map((_, at) => at), ...layers.map(({ values }) => values ?? [])], element);
}

/** The legend doubles as the read-out for the point under the pointer. Screen readers get a table. */
export function Chart(props: ChartProps): VNode {
  const { title, labels, series, format = count } = props;
  const canvas = useRef<HTMLDivElement>(null);
  const [point, setPoint] = useState<number | null>(null);
  const dark = useStore(isDark);
  useLayoutEffect(() => {
    const element = canvas.current as HTMLElement;
    const plot = draw(element, props, setPoint);
    const observer = new ResizeObserver(() => plot.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    return () => {
      observer.disconnect();
      plot.destroy();
    };
  }, [JSON.stringify([labels, series]), dark]);
  const shown = (value: number | null | undefined): string => (typeof value === "number" ? format(value) : NONE);
  return (
    <div class="chart">
      <div class="legend" aria-hidden="true">
        {series.map(({ name, color, values }) => (
          <span key={name}>
            <i style={{ background: `var(--${color})` }} />
            {name} {point !== null && <b>{shown(values[point])}</b>}
          </span>
        ))}
        <span class="when">{point === null ? "UTC" : labels[point]}</span>
      </div>
      <div class="canvas" ref={canvas} aria-hidden="true" />
      {isBlank(series) && <p class="nothing">Nothing in this period</p>}
      <div class="unseen">
        <table aria-label={title}>
          <tbody>
            {labels.map((label, at) => (
              <tr key={label}>
                <th scope="row">{label}</th>
                <td>{series.map(({ name, values }) => `${name} ${shown(values[at])}`).join(", ")}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </div>
  );
}
