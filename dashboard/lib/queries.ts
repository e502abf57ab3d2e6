import { useEffect, useRef, useState } from "preact/hooks";
import type { Page } from "../../protocol/common.ts";
import { noticeRefusal } from "./sign-in.ts";
import { createStore, useStore } from "./store.ts";

export interface Query<Data> {
  /** Stays while a reload is on its way, and after one has failed. */
  data?: Data;
  error?: unknown;
}

const revision = createStore(0);

/** Loads everything on screen again. */
export const refresh = (): void => revision.set(revision.get() + 1);

/**
 * Loads whenever `key` changes, and again every `everyMs` while the tab is visible. The next load is timed from the end
 * of the last, so that a slow gateway gets fewer requests, not more.
 */
export function useQuery<Data>(
  load: () => Promise<Data>,
  key: unknown = null,
  everyMs: number | ((data: Data | undefined) => number) = 0,
): Query<Data> {
  const id = JSON.stringify(key);
  const [state, setState] = useState<Query<Data> & { id?: string }>({});
  const current = useStore(revision);
  useEffect(() => {
    let timer: number | undefined;
    let stopped = false;
    let latest = state.id === id ? state.data : undefined;
    function whenVisible(): void {
      if (document.hidden) timer = setTimeout(whenVisible, 500);
      else void run();
    }
    async function run(): Promise<void> {
      let error: unknown;
      try {
        latest = await load();
      } catch (thrown) {
        error = thrown;
        if (!stopped) noticeRefusal(thrown);
      }
      if (stopped) return;
      setState({ id, data: latest, error });
      const wait = typeof everyMs === "number" ? everyMs : everyMs(latest);
      if (wait > 0) timer = setTimeout(whenVisible, error ? Math.max(wait, 15_000) : wait);
    }
    void run();
    return () => {
      stopped = true;
      clearTimeout(timer);
    };
  }, [id, current, typeof everyMs === "number" && everyMs]);
  return state.id === id ? state : {};
}

export interface PagedQuery<Item> extends Query<Page<Item>> {
  number: number;
  previous?(): void;
  next?(): void;
}

export interface PageRequest {
  limit: number;
  cursor?: string;
}

type PageLoader<Item> = (page: PageRequest) => Promise<Page<Item>>;

const REQUESTS_PER_PAGE = 8;

/** The gateway ends a page early in a long search, and when it grows large. This asks for a few more parts to fill it. */
export const filled =
  <Item>(load: PageLoader<Item>): PageLoader<Item> =>
  async ({ limit, cursor }) => {
    const items: Item[] = [];
    for (let requests = 1, next = cursor; ; requests++) {
      const { items: part, nextCursor } = await load({ limit: limit - items.length, cursor: next });
      items.push(...part);
      if (nextCursor === null || items.length === limit || requests === REQUESTS_PER_PAGE) return { items, nextCursor };
      next = nextCursor;
    }
  };

export function usePages<Item>(
  load: PageLoader<Item>,
  key: unknown = null,
  everyMs = 0,
  /** For a search, where a page without rows is an answer. */
  keepsEmptyPages = false,
): PagedQuery<Item> {
  const id = JSON.stringify(key);
  const [trail, setTrail] = useState({ id, cursors: [] as string[] });
  if (trail.id !== id) setTrail({ id, cursors: [] });
  const cursors = trail.id === id ? trail.cursors : [];
  const cursor = cursors.at(-1);
  const query = useQuery(() => load({ limit: 25, cursor }), [id, cursor], everyMs);
  const nextCursor = query.data?.nextCursor;
  const previous = cursor ? () => setTrail({ id, cursors: cursors.slice(0, -1) }) : undefined;
  // Its rows are gone, but those of the earlier pages are not.
  if (query.data?.items.length === 0 && !keepsEmptyPages) previous?.();
  return {
    ...query,
    number: cursors.length + 1,
    previous,
    next: nextCursor ? () => setTrail({ id, cursors: [...cursors, nextCursor] }) : undefined,
  };
}

export interface Action {
  busy: boolean;
  error: unknown;
  /** Does nothing while an earlier run is on its way, so that a double click is one step. */
  run(work: () => unknown): Promise<void>;
}

export function useAction(): Action {
  const [state, setState] = useState<{ busy: boolean; error: unknown }>({ busy: false, error: undefined });
  const running = useRef(false);
  async function run(work: () => unknown): Promise<void> {
    if (running.current) return;
    running.current = true;
    setState({ busy: true, error: undefined });
    let error: unknown;
    try {
      await work();
    } catch (thrown) {
      error = thrown;
      noticeRefusal(thrown);
    }
    running.current = false;
    setState({ busy: false, error });
  }
  return { ...state, run };
}
