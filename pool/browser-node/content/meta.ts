import type { OutputValues } from "../../../protocol/outputs.ts";
import { type Parsed, parse } from "./parsed.ts";

export function metaOf({ $ }: Parsed): OutputValues["meta"] {
  const named = (name: string): string | null => $(`meta[name=${name} i]`).attr("content") ?? null;
  return {
    ...{ description: named("description"), author: named("author"), language: $("html").attr("lang") ?? null },
    ...{
      publishedAt: null,
      canonical: null,
      siteName: null,
      image: null,
      favicon: null,
      openGraph: null,
      jsonLd: null,
    },
  };
}

export const toMeta = ({ html, url }: { html: string; url: string }): OutputValues["meta"] => metaOf(parse(html, url));
