import { createStore } from "./store.ts";

// The route lives in the fragment, so that no API path can ever be answered with the dashboard's page.

export type Params = Record<string, string | undefined>;
export interface Place {
  path: string;
  params: Params;
}

function readPlace(): Place {
  const [path, ...query] = location.hash.slice(1).split("?");
  return { path: path || "/", params: Object.fromEntries(new URLSearchParams(query.join("?"))) };
}

export const place = createStore(readPlace());
addEventListener("hashchange", () => place.set(readPlace()));

export function href(path: string, params: Params = {}): string {
  const query = new URLSearchParams(Object.entries(params).filter((pair): pair is [string, string] => !!pair[1]));
  return `#${path}${query.size > 0 ? `?${query}` : ""}`;
}

export function go(path: string, params?: Params): void {
  location.hash = href(path, params);
}

/** Goes there without leaving an entry in the browser's history. */
export function redirect(path: string, params?: Params): void {
  history.replaceState(null, "", href(path, params));
  place.set(readPlace());
}

export function setParams(changes: Params): void {
  redirect(place.get().path, { ...place.get().params, ...changes });
}
