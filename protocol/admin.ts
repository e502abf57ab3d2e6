import { z } from "zod";
import { accountLimitsSchema, accountStatusSchema, accountSummarySchema, creditsSchema } from "./accounts.ts";
import { nameSchema } from "./common.ts";

const someLimits = accountLimitsSchema.partial();

export const accountRequestSchema = z.strictObject({
  name: nameSchema,
  credits: creditsSchema.default(0),
  plan: nameSchema.optional(),
  limits: someLimits.optional(),
});
export type AccountRequest = z.input<typeof accountRequestSchema>;

export const createdAccountSchema = accountSummarySchema.extend({ key: z.string().describe("Shown once") });
export type CreatedAccount = z.infer<typeof createdAccountSchema>;

export const accountPatchSchema = z.strictObject({
  name: nameSchema.optional(),
  status: accountStatusSchema.optional(),
  plan: nameSchema.nullish(),
  limits: someLimits.nullish().describe("Merged into the account's own limits; null removes them"),
});
export type AccountPatch = z.input<typeof accountPatchSchema>;

export const creditRequestSchema = z.strictObject({
  amount: creditsSchema.min(1),
  reference: z.string().min(1).max(200).describe("Credits are added once per reference"),
});
export type CreditRequest = z.input<typeof creditRequestSchema>;

export const creditedSchema = z.object({ balance: z.number().int(), applied: z.boolean() });
export type Credited = z.infer<typeof creditedSchema>;

export const auditSchema = z.object({
  ok: z.boolean(),
  problems: z.array(z.object({ check: z.string(), id: z.string(), message: z.string() })),
});
export type Audit = z.infer<typeof auditSchema>;
