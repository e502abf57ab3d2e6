import { z } from "zod";
import { accountStatusSchema, SCOPES } from "./accounts.ts";
import { timeSchema } from "./common.ts";

/** A sign-in cookie counts only on a request that has this header, which a page of another origin cannot send. */
export const DASHBOARD_HEADER = "x-foxgate-dashboard";

export const ROLES = ["customer", "operator"] as const;
export type Role = (typeof ROLES)[number];

const secretSchema = z.string().trim().min(1).max(1000);

export const signInRequestSchema = z.strictObject({
  secret: secretSchema.describe("An API key, the admin token, or the token of a one-time link"),
});

export const signOutQuerySchema = z.strictObject({ role: z.enum(ROLES).optional().describe("Default: both") });

export const signInSchema = z.object({
  customer: z
    .object({
      accountId: z.string(),
      accountName: z.string(),
      status: accountStatusSchema,
      keyId: z.string(),
      scopes: z.array(z.enum(SCOPES)),
    })
    .nullable(),
  operator: z.boolean(),
});
export type SignIn = z.infer<typeof signInSchema>;

export const signInLinkRequestSchema = z.strictObject({
  key: secretSchema.optional().describe("An API key: the link then signs in as its holder too"),
});

export const signInLinkSchema = z.object({ url: z.string(), expiresAt: timeSchema });
export type SignInLink = z.infer<typeof signInLinkSchema>;
