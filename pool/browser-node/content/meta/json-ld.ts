import { type ParseError, parse as parseLeniently } from "jsonc-parser";

export type Entity = Record<string, unknown>;

/** Scripts past this many characters in all are left out. */
const MOST_CHARACTERS = 500_000;
const DEEPEST = 32;
/** Of one property. References could otherwise multiply a long list. */
const MOST_VALUES = 20;

export const isEntity = (value: unknown): value is Entity =>
  typeof value === "object" && value !== null && !Array.isArray(value);
export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : value == null ? [] : [value]);
export const typesOf = (entity: Entity): string =>
  listOf(entity["@type"])
    .filter((type) => typeof type === "string")
    .join(" ");

const isShallow = (value: unknown, depth = 0): boolean =>
  typeof value !== "object" ||
  value === null ||
  (depth < DEEPEST && Object.values(value).every((inner) => isShallow(inner, depth + 1)));

/** Pages often leave in comments, trailing commas and line breaks within strings. What is still no JSON is dropped. */
function read(source: string): unknown {
  try {
    return JSON.parse(source);
  } catch {
    const mended = source
      .replace(/^\s*(<!--|(\/\/ ?|\/\* ?)?<!\[CDATA\[( ?\*\/)?)/, "")
      .trimEnd()
      .replace(/(-->|(\/\/ ?|\/\* ?)?\]\]>( ?\*\/)?|;)$/, "");
    const errors: ParseError[] = [];
    try {
      const value = parseLeniently(
        mended.replace(/"(?:[^"\\]|\\.)*(?:"|$)/gs, (text) => text.replace(/[\n\r\t]/g, " ")),
        errors,
        { allowTrailingComma: true },
      );
      return errors.length === 0 ? value : undefined;
    } catch {
      // Nested beyond the stack.
      return undefined;
    }
  }
}

/** A page's JSON-LD. */
export class LinkedData {
  /** What the scripts hold, with lists unpacked. */
  readonly values: Entity[] = [];
  /** What the page describes, without the things that those only mention. */
  readonly entities: Entity[] = [];
  readonly #byId = new Map<unknown, Entity>();

  constructor(sources: string[]) {
    let room = MOST_CHARACTERS;
    for (const source of sources) {
      if (source.length > room) continue;
      room -= source.length;
      const value = read(source);
      if (isShallow(value)) for (const entity of listOf(value)) if (isEntity(entity)) this.values.push(entity);
    }
    this.#index(this.values);
    this.#collect(this.values);
  }

  /** The values of a property, with references followed. */
  get(entity: Entity | undefined, property: string): unknown[] {
    return listOf(entity?.[property])
      .slice(0, MOST_VALUES)
      .map((value) => {
        if (!isEntity(value)) return this.#byId.get(value) ?? value;
        return value["@value"] ?? (value.name === undefined ? (this.#byId.get(value["@id"]) ?? value) : value);
      });
  }

  /** A property's values as text. One that is an entity gives the first of `inner` that it has. */
  texts(entity: Entity | undefined, property: string, ...inner: string[]): string[] {
    return this.get(entity, property)
      .map((value) => (isEntity(value) ? inner.flatMap((name) => this.texts(value, name))[0] : value))
      .filter((value) => typeof value === "string");
  }

  #index(value: unknown): void {
    if (typeof value !== "object" || value === null) return;
    if (isEntity(value) && typeof value["@id"] === "string") {
      const known = this.#byId.get(value["@id"]);
      if (!known || (known.name === undefined && (value.name !== undefined || value.url !== undefined)))
        this.#byId.set(value["@id"], value);
    }
    for (const inner of Object.values(value)) this.#index(inner);
  }

  #collect(values: unknown): void {
    for (const entity of listOf(values)) {
      if (!isEntity(entity)) continue;
      this.entities.push(entity);
      this.#collect(entity["@graph"]);
      this.#collect(entity.mainEntity);
    }
  }
}
