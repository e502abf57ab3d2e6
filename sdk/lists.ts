import type { Page } from "../protocol/common.ts";
import type { CallOptions, Transport } from "./transport.ts";

export interface PageQuery {
  /** Items a page. */
  limit?: number;
  cursor?: string | null;
}

export interface TimeRange {
  from?: string | Date;
  to?: string | Date;
}

/** One page when awaited, and every item with `for await`. Nothing is sent until then. */
export interface List<Item> extends Promise<Page<Item>>, AsyncIterable<Item> {}

export type Lister<Item, Query = PageQuery> = (query?: Query, options?: CallOptions) => List<Item>;

export function lister<Item, Query extends PageQuery = PageQuery>(http: Transport, path: string): Lister<Item, Query> {
  return (query, options) => {
    const pageAt = (cursor: PageQuery["cursor"]): Promise<Page<Item>> =>
      http.request("GET", path, { ...options, query: { ...query, cursor } });
    let firstPage: Promise<Page<Item>> | undefined;
    const first = (): Promise<Page<Item>> => (firstPage ??= pageAt(query?.cursor));
    return {
      // biome-ignore lint/suspicious/noThenProperty: a list is awaited for its first page
      then: (onPage, onError) => first().then(onPage, onError),
      catch: (onError) => first().catch(onError),
      finally: (onEnd) => first().finally(onEnd),
      [Symbol.toStringTag]: "List",
      async *[Symbol.asyncIterator]() {
        for (let page = await first(); ; page = await pageAt(page.nextCursor)) {
          yield* page.items;
          if (page.nextCursor === null) return;
        }
      },
    };
  };
}
