import type { VNode } from "preact";
import type { OutputValues } from "../../../protocol/outputs.ts";
import { asJson } from "../../lib/format.ts";
import { AsJson, Code } from "../../ui/code.tsx";
import { Facts } from "../../ui/layout.tsx";

/** Addresses are text too: a link or an image would let the page reach the reader's browser. */
export function Meta({ meta }: { meta: OutputValues["meta"] }): VNode {
  const facts = {
    Description: meta.description,
    Author: meta.author,
    Published: meta.publishedAt,
    Language: meta.language,
    "Canonical URL": meta.canonical,
    "Site name": meta.siteName,
    Image: meta.image,
    Favicon: meta.favicon,
    "Open Graph": Object.entries(meta.openGraph ?? {})
      .map(([name, value]) => `${name}: ${value}`)
      .join("\n"),
  };
  const hasJsonLd = Boolean(meta.jsonLd?.length);
  if (!hasJsonLd && !Object.values(facts).some(Boolean))
    return <p class="blank">The page says nothing about itself.</p>;
  return (
    <>
      <Facts facts={facts} />
      {hasJsonLd && (
        <>
          <b>JSON-LD</b>
          <Code label="the JSON-LD" text={asJson(meta.jsonLd)} />
        </>
      )}
      <AsJson label="Meta" value={meta} />
    </>
  );
}
