export type {
  Account,
  AccountLimits,
  AccountSummary,
  IssuedKey,
  Key,
  KeyRequest,
  LedgerEntry,
  RevokedKey,
  Scope,
  UsageItem,
} from "../protocol/accounts.ts";
export type { Action, ActionResult, ActionType, ActionValue, StorageState } from "../protocol/actions.ts";
export type { Audit, Cancellation, CreatedAccount, Debited, DeletedAccount } from "../protocol/admin.ts";
export type { Page } from "../protocol/common.ts";
export type { Diagnostics } from "../protocol/diagnostics.ts";
export type { Failure } from "../protocol/errors.ts";
export type {
  CreatedEnrolment,
  CreatedNode,
  Enrolment,
  ListedNode,
  ListedPool,
  NodeInfo,
  PoolInfo,
} from "../protocol/nodes.ts";
export type { Artifact, ConsoleEntry, NetworkEntry, OutputName, PageMeta } from "../protocol/outputs.ts";
export type {
  CookieImport,
  Profile,
  ProfileChanges,
  ProfileRequest,
  ProxyCheck,
  StateSummary,
} from "../protocol/profiles.ts";
export type { CrashGroup, Rollup } from "../protocol/reports.ts";
export type { Session, SessionRequest } from "../protocol/sessions.ts";
export type { DatabaseStorage, Settings, SettingsPatch } from "../protocol/settings.ts";
export type {
  Batch,
  BatchAccepted,
  ShownRequest,
  Task,
  TaskResult,
  TaskStatus,
  TaskSummary,
} from "../protocol/tasks.ts";
export type { Warning, WarningCode } from "../protocol/warnings.ts";
export type { CreatedWebhook, Delivery, RotatedWebhook, Webhook, WebhookEvent } from "../protocol/webhooks.ts";
export type { UsageQuery } from "./account.ts";
export type { BatchTask } from "./batches.ts";
export { Foxgate } from "./client.ts";
export {
  ActionError,
  ApiError,
  AuthenticationError,
  ConnectionError,
  FoxgateError,
  type FoxgateErrorCode,
  InsufficientCreditsError,
  RateLimitError,
  WebhookVerificationError,
} from "./errors.ts";
export type { List, PageQuery } from "./lists.ts";
export type { BrowserSession } from "./sessions.ts";
export type { AnyTask, EndedTask, ResultOf, TaskInput } from "./task-types.ts";
export type { RunOptions, TaskQuery } from "./tasks.ts";
export type { CallOptions, ClientOptions, CreateOptions, RequestOptions } from "./transport.ts";
export { verifyWebhook } from "./verify-webhook.ts";
