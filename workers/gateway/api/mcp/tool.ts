import type { z } from "zod";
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
