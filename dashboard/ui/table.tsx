import type { ComponentChildren, VNode } from "preact";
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

export function Table<Row extends object>({ label, columns, rows, empty }: TableProps<Row> & { rows: Row[] }): VNode {
  if (rows.length === 0) return <>{empty}</>;
  return (
    <div class="table">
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
              {columns.map(({ title, kind, cell }) => (
                <td key={title} class={kind} data-title={title}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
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
