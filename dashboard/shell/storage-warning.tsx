import type { VNode } from "preact";
import { api } from "../lib/api.ts";
import { useQuery } from "../lib/queries.ts";
import { Notice } from "../ui/states.tsx";

/** Stands above every page of the operator's. */
export function StorageWarning(): VNode | null {
  const warning = useQuery(() => api.admin.storage(), null, 60_000).data?.warning;
  if (!warning) return null;
  return (
    <div class="banner">
      <Notice tone="warn">{warning}</Notice>
    </div>
  );
}
