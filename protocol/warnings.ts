import { z } from "zod";

/** Every reason why a task that succeeded may hold less than was asked for. */
export const WARNING_CODES = [
  "empty_content",
  "unreadable_content",
  "no_text_layer",
  "truncated",
  "option_ignored",
  "missing_fonts",
] as const;

export const warningSchema = z.object({ code: z.enum(WARNING_CODES), message: z.string() });
export type WarningCode = (typeof WARNING_CODES)[number];
export type Warning = z.infer<typeof warningSchema>;
