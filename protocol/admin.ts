import { z } from "zod";
import { accountLimitsSchema, accountStatusSchema, accountSummarySchema, creditsSchema } from "./accounts.ts";
import { deletedSchema, nameSchema, pageQuerySchema } from "./common.ts";

const someLimits = accountLimitsSchema.partial();

/** Loose, because addresses may be in any script. Foxgate sends no mail. */
const emailSchema = z
  .string()
  .trim()
  .max(254, { abort: true })
  .refine((text) => /^[^\s@\p{C}]+@[^\s@\p{C}]+$/u.test(text), "must be an email address, such as ada@example.com");

export const accountRequestSchema = z.strictObject({
  name: nameSchema,
  email: emailSchema.nullish(),
  credits: creditsSchema.default(0),
  plan: nameSchema.optional(),
  limits: someLimits.optional(),
});
export type AccountRequest = z.input<typeof accountRequestSchema>;

export const createdAccountSchema = accountSummarySchema.extend({ key: z.string().describe("Shown once") });
export type CreatedAccount = z.infer<typeof createdAccountSchema>;

export const accountPatchSchema = z.strictObject({
  name: nameSchema.optional(),
  email: emailSchema.nullish().describe("null removes it"),
  status: accountStatusSchema.optional(),
  plan: nameSchema.nullish(),
  limits: someLimits.nullish().describe("Merged into the account's own limits; null removes them"),
});
export type AccountPatch = z.input<typeof accountPatchSchema>;

export const accountQuerySchema = pageQuerySchema.extend({
  q: z
    .string()
    .max(1000)
    .optional()
    .describe(
      "An account's id, or a part of its name or email, in any case. A page of a search can be short or empty: follow nextCursor until it is null",
    ),
});
export type AccountQuery = z.output<typeof accountQuerySchema>;

export const creditRequestSchema = z.strictObject({
  amount: creditsSchema.min(1),
  reference: z.string().min(1).max(200).describe("Credits are added once per reference"),
});
export type CreditRequest = z.input<typeof creditRequestSchema>;

export const creditedSchema = z.object({
  balance: z.number().int(),
  owed: z.number().int().optional().describe("Present while the account still owes credits"),
  applied: z.boolean(),
});
export type Credited = z.infer<typeof creditedSchema>;

export const debitRequestSchema = z.strictObject({
  amount: creditsSchema.min(1),
  reference: z.string().min(1).max(200).describe("Credits are taken once per reference. It may be that of a credit"),
});
export type DebitRequest = z.input<typeof debitRequestSchema>;

export const debitedSchema = z.object({
  balance: z.number().int(),
  owed: z.number().int().describe("All that the account owes now"),
  applied: z.boolean().describe("false if the reference had been used"),
});
export type Debited = z.infer<typeof debitedSchema>;

export const cancellationSchema = z.object({
  tasks: z.number().int().describe("Cancelled by this request"),
  sessions: z.number().int().describe("Closed by this request"),
  more: z.boolean().describe("Some work has not ended yet. Send the request again"),
});
export type Cancellation = z.infer<typeof cancellationSchema>;

export const deletedAccountSchema = deletedSchema.extend({
  erased: z.boolean().describe("false while erasing goes on in the background. Repeat the request to see it finish"),
  totals: z.record(z.string(), z.number().int()).nullable().describe("Once erased, its ledger's sum for each kind"),
});
export type DeletedAccount = z.infer<typeof deletedAccountSchema>;

export const auditSchema = z.object({
  ok: z.boolean(),
  problems: z.array(z.object({ check: z.string(), id: z.string(), message: z.string() })),
});
export type Audit = z.infer<typeof auditSchema>;
