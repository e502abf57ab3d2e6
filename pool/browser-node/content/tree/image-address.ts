type Attributes = Record<string, string | undefined>;

/** All that a page says about one image, whether it was read from the source or in a browser. */
export interface ImageMarkup {
  attributes: Attributes;
  /** Of each <source> in its <picture>. */
  sources: Attributes[];
  /** The HTML in a <noscript> beside it. */
  fallback?: string;
}

const DEFERRED =
  /^(data-([\w-]+-)?(src|original|lazy|lazyload|echo|url)|data-(lazysrc|actualsrc|original-?url|normal|img|image|defer)|nitro-lazy-src|lazy-?src)$/;
/** Addresses for another occasion than the image's first showing. */
const OTHER_OCCASION = /hover|zoom|error|fallback|placeholder|pin-|share|video|link/;
const DEFERRED_SET = /^(data|nitro)-([\w-]+-)?src-?set$/;
const PLACEHOLDER_FILE =
  /(^|[/_.-])(blank|spacer|pixel|px|transparent|trans|clear|empty|placeholder|place-holder|lazy|lazyload|loading|loader|spinner|preload|dummy|gr[ae]y|1x1|1px|lqip|blur|blurred|no-?image)([_.-][^/]{0,30}|\d*\.\w+)?$/i;
const LONGEST_FALLBACK = 10_000;

/** The widest or densest of a `srcset`. An address may hold commas. */
function largestOf(srcset = ""): string | undefined {
  let [largest, most]: [string | undefined, number] = [undefined, 0];
  for (const [, address = "", size] of srcset.matchAll(/([^\s,](?:\S*[^\s,])?)(?:\s+([\d.]+)[wx])?/g)) {
    if (Number(size ?? 1) > most && !address.startsWith("data:")) [largest, most] = [address, Number(size ?? 1)];
  }
  return largest;
}

export const isPlaceholder = (address: string): boolean =>
  /^(data:|about:|#|$)/i.test(address) || PLACEHOLDER_FILE.test(address.split(/[?#]/, 1)[0] ?? "");

function deferredAddress(attributes: Attributes): string | undefined {
  const names = Object.keys(attributes).filter((name) => !OTHER_OCCASION.test(name));
  const candidates = [
    attributes["data-src"],
    ...names
      .filter((name) => DEFERRED.test(name))
      .map((name) => attributes[name])
      .filter((value) => /[./]/.test(value ?? "")),
    ...names.filter((name) => DEFERRED_SET.test(name)).map((name) => largestOf(attributes[name])),
  ];
  return candidates.map((text) => text?.trim()).find((text) => text && !/^(data:|[{[])|\{\w*\}/.test(text));
}

/** The attributes of the image in a <noscript>, whose content a parser leaves as text. */
function twinOf(fallback = ""): Attributes {
  const tag = /<img\s[^<>]*/i.exec(fallback.slice(0, LONGEST_FALLBACK))?.[0] ?? "";
  const pairs = [...tag.matchAll(/\s([\w-]+)=(?:"([^"]*)"|'([^']*)'|(\S+))/g)];
  return Object.fromEntries(
    pairs.map(([, name = "", ...values]) => [name.toLowerCase(), values.join("").replace(/&(amp|#0*38|#x26);/g, "&")]),
  );
}

/** An image's address, also where a script would only set it later. It is empty if there is none. */
export function imageAddress({ attributes, sources, fallback }: ImageMarkup): string {
  const src = attributes.src?.trim() ?? "";
  const isStandIn = isPlaceholder(src);
  const deferred = deferredAddress(attributes);
  // A small or blurred copy has an ordinary name, but its page says that it loads lazily.
  const isLazy = /laz(y|ie)|lozad|unveil|defer|blur|lqip/i.test(`${attributes.class} ${Object.keys(attributes)}`);
  const isOtherFormat = /\.(gif|svg)(\?|$)/i.test(src) && !/\.(gif|svg)(\?|$)/i.test(deferred ?? "");
  if (deferred && (isStandIn || isLazy || isOtherFormat)) return deferred;
  const twin = twinOf(fallback);
  const twinAddress = twin.width === "1" || twin.height === "1" ? undefined : twin.src || largestOf(twin.srcset);
  if (!isStandIn) return ((isLazy || (twin.alt && twin.alt === attributes.alt)) && twinAddress) || src;
  const offered = [
    largestOf(attributes.srcset),
    ...sources.flatMap((source) => [deferredAddress(source), largestOf(source.srcset)]),
    twinAddress,
  ];
  return offered.find((address) => address && !isPlaceholder(address)) || src || offered.find(Boolean) || "";
}
