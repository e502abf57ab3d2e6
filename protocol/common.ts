import { z } from "zod";
import { LIMITS } from "./limits.ts";

export const timeSchema = z.iso.datetime();

/** A moment as people write it in a filter: a date, or a date and time with or without an offset. */
export const momentSchema = z.union([z.iso.datetime({ offset: true, local: true }), z.iso.date()], {
  error: "must be an ISO 8601 date or time, such as 2026-01-31 or 2026-01-31T09:00:00Z",
});

export const timeRangeFields = {
  from: momentSchema.optional().describe("An ISO 8601 date or time, inclusive"),
  to: momentSchema.optional().describe("An ISO 8601 time, exclusive, or a date, which takes in that day"),
};

/** A moment without an offset is in UTC. */
export const momentToMs = (moment: string): number => Date.parse(/T[\d:.]+$/.test(moment) ? `${moment}Z` : moment);

/** The end of a range, which is outside it. A bare date takes in that whole day. */
export const rangeEndToMs = (moment: string): number => momentToMs(moment) + (moment.includes("T") ? 0 : 86_400_000);

export const integerBetween = (min: number, max: number): z.ZodNumber => z.number().int().min(min).max(max);

export const nameSchema = z.string().trim().min(1).max(200);

export const poolNameSchema = z
  .string()
  .regex(/^[a-z0-9][a-z0-9_-]{0,62}$/, "must be up to 63 lower-case letters, digits, - and _");
export const DEFAULT_POOL = "default";

export const webUrlSchema = z
  .string()
  .max(LIMITS.urlLength, { abort: true })
  .superRefine((text, context) => {
    const scheme = URL.canParse(text) ? new URL(text).protocol : null;
    if (scheme === "http:" || scheme === "https:") return;
    const message = scheme
      ? "only the schemes http and https are allowed"
      : "must be an absolute http or https URL, such as https://example.com/";
    context.addIssue({ code: "custom", message });
  });

export const pageQuerySchema = z.strictObject({
  limit: z.coerce.number().int().min(1).max(1000).default(50).describe("Items on a page"),
  cursor: z.string().max(1000).optional().describe("The nextCursor of the page before"),
});

export interface Page<Item> {
  items: Item[];
  nextCursor: string | null;
}

export const pageSchema = <Item extends z.ZodType>(item: Item) =>
  z.object({ items: z.array(item), nextCursor: z.string().nullable() });

export const deletedSchema = z.object({ id: z.string(), deleted: z.literal(true) });
export type Deleted = z.infer<typeof deletedSchema>;
