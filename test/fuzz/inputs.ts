import fc from "fast-check";
import type { Contract, Json } from "../openapi/contract.ts";

/** The same run every time. FUZZ_SEED and FUZZ_RUNS ask for another, or a longer one. */
export const fuzzOptions = (runs: number) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: Number(process.env.FUZZ_RUNS ?? runs),
  // The gateway keeps state between runs, so a smaller input proves nothing.
  endOnFailure: true,
});

// Hosts are all under .example, which never resolves, and the gateway has no node that could open one.
const ODD_TEXTS = [
  ...[
    "",
    " ",
    "\0",
    "a\0b",
    "\ud800",
    "x\udc00",
    "\ufeff",
    "\u202e",
    "🦊",
    "İ",
    "a\r\nb: c",
    "\u0001",
    "\\",
    "%",
    "%zz",
    "*",
  ],
  ...["__proto__", "constructor", "toString", "' OR 1=1 --", '"}', "$.a", "<script>", "=1+1", "../../x", "null", "[]"],
  ...[
    "-1",
    "0",
    "1.5",
    "1e309",
    "NaN",
    "9007199254740993",
    "zzzzzzzzzz",
    "0-0",
    "1-1-1",
    "a".repeat(300),
    "é".repeat(5000),
  ],
  ...[
    "0000-01-01",
    "9999-12-31",
    "9999-12-31T23:59:59-23:59",
    "2026-02-30",
    "1969-12-31T00:00:00Z",
    "2026-01-01T00:00",
  ],
  ...["https://site.example/", "https://a:b@site.example:0/%?\ud800#", "http://", "https://ü.example./", "data:,a"],
  ...[
    "socks5://a:%@proxy.example:1",
    "proxy.example:99999",
    "site.example",
    "*.site.example",
    "en-GB",
    "Europe/Berlin",
  ],
];
const ODD_NUMBERS = [0, -1, 1, 0.5, 100, 1001, 2 ** 31, 2 ** 53 - 1, 2 ** 53, 1e308, -1e308];

export const oddText = fc.oneof({ weight: 4, arbitrary: fc.constantFrom(...ODD_TEXTS) }, fc.string({ unit: "binary" }));
export const oddValue: fc.Arbitrary<unknown> = fc.oneof(
  oddText,
  fc.constantFrom<unknown>(...ODD_NUMBERS),
  fc.constantFrom<unknown>(null, true, false, [], {}, [null], [[]]),
  fc.dictionary(oddText, fc.jsonValue({ maxDepth: 2 }), { maxKeys: 3 }),
);

/** Values of about the shape that a JSON Schema asks for, at the edges of what it allows. */
export function shapedLike(contract: Pick<Contract, "resolve">, reference: Json, depth = 0): fc.Arbitrary<unknown> {
  const schema = contract.resolve(reference) ?? {};
  const inner = (part: Json) => shapedLike(contract, part, depth + 1);
  const forms =
    schema.oneOf ?? schema.anyOf ?? (Array.isArray(schema.type) && schema.type.map((type) => ({ ...schema, type })));
  if (depth > 6) return oddValue;
  if (forms) return fc.oneof(...forms.map(inner));
  if ("const" in schema || schema.enum) return fc.constantFrom(...(schema.enum ?? [schema.const]));
  switch (schema.type) {
    case "null":
      return fc.constant(null);
    case "boolean":
      return fc.boolean();
    case "integer":
    case "number":
      return fc.constantFrom(schema.minimum ?? -1, schema.maximum ?? 2 ** 53 - 1, (schema.minimum ?? 0) + 1);
    case "string":
      return fc.oneof(oddText, fc.constant("word"));
    case "array":
      return fc.array(inner(schema.items), { minLength: schema.minItems ?? 0, maxLength: 3 });
    case "object":
      return schema.properties
        ? someFields(schema, inner)
        : fc.dictionary(oddText, inner(schema.additionalProperties), { maxKeys: 2 });
    default:
      return oddValue;
  }
}

/** The required fields and a few others: with many, nearly every request would be refused for one of them. */
function someFields({ properties, required = [] }: Json, inner: (part: Json) => fc.Arbitrary<unknown>) {
  const fields = Object.entries(properties).map(([name, part]) => [name, inner(part)] as const);
  return fc
    .subarray(fields, { maxLength: Math.min(2, fields.length) })
    .chain((some) => fc.record(Object.fromEntries([...fields.filter(([name]) => required.includes(name)), ...some])));
}

function placesIn(value: Json): [parent: Json, key: string][] {
  if (typeof value !== "object" || value === null) return [];
  return Object.keys(value).flatMap((key) => [[value, key] as [Json, string], ...placesIn(value[key])]);
}

/** A value with one of its parts, at any depth, replaced or removed. */
export const mutated = (valid: fc.Arbitrary<unknown>): fc.Arbitrary<unknown> =>
  fc.tuple(valid, fc.nat(), fc.option(oddValue, { nil: undefined })).map(([value, choice, replacement]) => {
    const copy = structuredClone(value);
    const places = placesIn(copy);
    const [parent, key] = places[choice % places.length] ?? [];
    return parent ? Object.assign(parent, { [key as string]: replacement }) && copy : replacement;
  });

const HEADER_NAMES = ["idempotency-key", "content-type", "content-encoding", "accept", "range", "cookie", "origin"];
export const oddHeaders = fc.dictionary(
  fc.constantFrom(...HEADER_NAMES, "x-api-key", "if-none-match", "x-forwarded-for", "mcp-protocol-version"),
  fc.constantFrom("", "a", "é", "gzip", "null", "bytes=9-1", "=;=;%", "multipart/form-data", "a".repeat(3000)),
  { maxKeys: 2 },
);

export const oddSegment = fc.oneof(
  // Not dots alone, which would lead to another route.
  oddText.filter((text) => !/^\.*$/.test(text)).map((text) => encodeURIComponent(text.slice(0, 1000).toWellFormed())),
  fc.constantFrom("%", "%ff", "%00", "%ed%a0%80", "a.b.c.d", "a;b"),
);
