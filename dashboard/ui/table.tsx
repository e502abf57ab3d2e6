import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { NONE } from "../lib/format.ts";
import type { PagedQuery } from "../lib/queries.ts";
import { Button } from "./button.tsx";
import { Loaded } from "./states.tsx";

export interface Column<Row> {
  title: string;
  cell(row: Row): ComponentChildren;
  /** `main` takes the spare width and heads the row on a phone. `actions` and `pick` show no title. */
  kind?: "main" | "number" | "actions" | "pick";
  /** In place of the title. */
  head?: ComponentChildren;
}

interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  empty?: ComponentChildren;
}

/** A click anywhere on a row follows the link in its main cell, which is also the keyboard's way in. */
function followRow({ target, currentTarget }: MouseEvent): void {
  if ((target as Element).closest("a, button, input, .pick") || getSelection()?.toString()) return;
  (currentTarget as Element).querySelector<HTMLElement>(".main a")?.click();
}

/** Stacks the rows whenever the columns would not fit side by side, which depends on their contents. */
function Fitted({ children }: { children: ComponentChildren }): VNode {
  const frame = useRef<HTMLDivElement>(null);
  function fit(): void {
    const element = frame.current as HTMLElement;
    // Keeps the page as tall as it is while measuring, or the browser would scroll up.
    element.style.minHeight = `${element.offsetHeight}px`;
    element.classList.remove("stacked");
    element.classList.toggle("stacked", element.scrollWidth > element.clientWidth);
    element.style.minHeight = "";
  }
  useLayoutEffect(fit);
  useLayoutEffect(() => {
    addEventListener("resize", fit);
    return () => removeEventListener("resize", fit);
  }, []);
  return (
    <div class="table" ref={frame}>
      {children}
    </div>
  );
}

export function Table<Row extends object>({ label, columns, rows, empty }: TableProps<Row> & { rows: Row[] }): VNode {
  if (rows.length === 0) return <>{empty}</>;
  return (
    <Fitted>
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ title, kind, head }) => (
              <th key={title} class={kind} scope="col">
                {head ?? (kind === "actions" ? <span class="unseen">{title}</span> : title)}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, at) => (
            <tr key={"id" in row ? row.id : at} onClick={followRow}>
              {columns.map(({ title, kind = "", cell }) => {
                const content = cell(row);
                return (
                  <td key={title} class={content === NONE ? `${kind} absent` : kind} data-title={title}>
                    {content}
                  </td>
                );
              })}
            </tr>
          ))}
        </tbody>
      </table>
    </Fitted>
  );
}

export function PagedTable<Row extends object>({
  pages,
  ...table
}: TableProps<Row> & { pages: PagedQuery<Row> }): VNode {
  const { number, previous, next } = pages;
  return (
    <>
      <Loaded query={pages}>{({ items }) => <Table {...table} rows={items} />}</Loaded>
      {(previous || next) && (
        <nav class="pager" aria-label={`Pages of ${table.label}`}>
          <span class="muted">Page {number}</span>
          <Button disabled={!previous} onClick={() => previous?.()}>
            Previous
          </Button>
          <Button disabled={!next} onClick={() => next?.()}>
            Next
          </Button>
        </nav>
      )}
    </>
  );
}
