import type { z } from "zod";
import type { Warning } from "../../../../protocol/warnings.ts";
import type { CustomerContext } from "../../services/accounts/customer.ts";
import type { JsonSchema } from "../openapi/json-schema.ts";

export type Content = { type: "text"; text: string } | { type: "image"; data: string; mimeType: string };

export interface ToolResult {
  content: Content[];
  isError?: boolean;
}

export interface Tool<Input = unknown> {
  name: string;
  title: string;
  description: string;
  input: z.ZodType<Input>;
  /** Rewrites the JSON Schema that agents are shown. Arguments are still checked against `input`. */
  present?(schema: JsonSchema): JsonSchema;
  /** Whether it leaves sites and sessions as they were. */
  readOnly: boolean;
  run(context: CustomerContext, input: Input): Promise<ToolResult>;
}

export const tool = <Input>(definition: Tool<Input>): Tool => definition;

export const text = (words: string): Content => ({ type: "text", text: words });

export const failureText = ({ code, message }: { code: string; message: string }): string => `${code}: ${message}`;

/** What a page wrote cannot start a line of its own, and so pass for a fact of ours. */
export const oneLine = (words: string, maxChars = 1000): string =>
  words
    .slice(0, maxChars)
    .replace(/[\p{Cc}\u2028\u2029]+/gu, " ")
    .toWellFormed();

export const warningLines = (warnings: Warning[] = []): string[] =>
  warnings.map((warning) => `warning: ${oneLine(failureText(warning))}`);
