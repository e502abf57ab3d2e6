CREATE TABLE `accounts` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`name` text NOT NULL,
	`status` text NOT NULL,
	`balance` integer NOT NULL,
	`plan` text,
	`limits` text NOT NULL,
	`lowBalanceThreshold` integer,
	`toppedUpTo` integer NOT NULL,
	`lowBalanceSent` integer NOT NULL,
	`createdAt` integer NOT NULL,
	CONSTRAINT "balance_covers_charges" CHECK(balance >= 0)
);
--> statement-breakpoint
CREATE UNIQUE INDEX `accounts_id_unique` ON `accounts` (`id`);--> statement-breakpoint
CREATE INDEX `accounts_by_plan` ON `accounts` (`plan`);--> statement-breakpoint
CREATE TABLE `keys` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`accountId` text NOT NULL,
	`name` text NOT NULL,
	`hash` text NOT NULL,
	`prefix` text NOT NULL,
	`scopes` text NOT NULL,
	`expiresAt` integer,
	`creditLimit` integer,
	`creditsUsed` integer NOT NULL,
	`budgets` text NOT NULL,
	`createdAt` integer NOT NULL,
	`revokedAt` integer,
	CONSTRAINT "key_limit_covers_charges" CHECK(creditLimit IS NULL OR creditsUsed <= creditLimit)
);
--> statement-breakpoint
CREATE UNIQUE INDEX `keys_id_unique` ON `keys` (`id`);--> statement-breakpoint
CREATE UNIQUE INDEX `keys_hash_unique` ON `keys` (`hash`);--> statement-breakpoint
CREATE INDEX `keys_by_account` ON `keys` (`accountId`);--> statement-breakpoint
CREATE TABLE `ledger` (
	`seq` integer PRIMARY KEY NOT NULL,
	`accountId` text NOT NULL,
	`entryKey` text NOT NULL,
	`kind` text NOT NULL,
	`amount` integer NOT NULL,
	`balance` integer NOT NULL,
	`taskId` text,
	`sessionId` text,
	`createdAt` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `ledger_by_account` ON `ledger` (`accountId`);--> statement-breakpoint
CREATE UNIQUE INDEX `ledger_once` ON `ledger` (`accountId`,`entryKey`);--> statement-breakpoint
CREATE TABLE `usage` (
	`accountId` text NOT NULL,
	`dimension` text NOT NULL,
	`hour` integer NOT NULL,
	`value` text NOT NULL,
	`tasks` integer NOT NULL,
	`succeeded` integer NOT NULL,
	`failed` integer NOT NULL,
	`credits` integer NOT NULL,
	`durationMs` integer NOT NULL,
	PRIMARY KEY(`accountId`, `dimension`, `hour`, `value`)
);
--> statement-breakpoint
CREATE TABLE `nodes` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`name` text NOT NULL,
	`pool` text NOT NULL,
	`createdAt` integer NOT NULL,
	`revokedAt` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `nodes_id_unique` ON `nodes` (`id`);--> statement-breakpoint
CREATE TABLE `profiles` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`accountId` text NOT NULL,
	`name` text NOT NULL,
	`tags` text NOT NULL,
	`notes` text NOT NULL,
	`foldedName` text NOT NULL,
	`foldedTags` text NOT NULL,
	`foldedNotes` text NOT NULL,
	`identity` text NOT NULL,
	`proxies` text,
	`rotation` text NOT NULL,
	`turn` integer DEFAULT 0 NOT NULL,
	`stateKey` text,
	`stateBytes` integer NOT NULL,
	`stateSavedAt` integer,
	`createdAt` integer NOT NULL,
	`updatedAt` integer NOT NULL,
	`fingerprint` text
);
--> statement-breakpoint
CREATE UNIQUE INDEX `profiles_id_unique` ON `profiles` (`id`);--> statement-breakpoint
CREATE INDEX `profiles_by_account` ON `profiles` (`accountId`);--> statement-breakpoint
CREATE UNIQUE INDEX `profiles_by_name` ON `profiles` (`accountId`,`foldedName`);--> statement-breakpoint
CREATE TABLE `sessions` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`accountId` text NOT NULL,
	`keyId` text NOT NULL,
	`pool` text NOT NULL,
	`engine` text NOT NULL,
	`profileId` text,
	`url` text,
	`host` text,
	`credits` integer NOT NULL,
	`createdAt` integer NOT NULL,
	`deadlineAt` integer NOT NULL,
	`closedAt` integer,
	`closeReason` text,
	`trace` text,
	`purgeAt` integer,
	`hasBlobs` integer NOT NULL,
	`idempotencyKey` text,
	`requestDigest` text
);
--> statement-breakpoint
CREATE UNIQUE INDEX `sessions_id_unique` ON `sessions` (`id`);--> statement-breakpoint
CREATE INDEX `sessions_by_account` ON `sessions` (`accountId`);--> statement-breakpoint
CREATE INDEX `sessions_open` ON `sessions` (`accountId`) WHERE closedAt IS NULL;--> statement-breakpoint
CREATE UNIQUE INDEX `sessions_hold_profile` ON `sessions` (`profileId`) WHERE profileId IS NOT NULL AND closedAt IS NULL;--> statement-breakpoint
CREATE UNIQUE INDEX `sessions_once` ON `sessions` (`accountId`,`idempotencyKey`) WHERE idempotencyKey IS NOT NULL;--> statement-breakpoint
CREATE INDEX `sessions_to_purge` ON `sessions` (`purgeAt`) WHERE purgeAt IS NOT NULL;--> statement-breakpoint
CREATE TABLE `settings` (
	`id` integer PRIMARY KEY NOT NULL,
	`version` integer NOT NULL,
	`overrides` text NOT NULL,
	`pools` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `batches` (
	`id` text PRIMARY KEY NOT NULL,
	`accountId` text NOT NULL,
	`keyId` text NOT NULL,
	`total` integer NOT NULL,
	`remaining` integer NOT NULL,
	`idempotencyKey` text,
	`requestDigest` text,
	`createdAt` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `batches_once` ON `batches` (`accountId`,`idempotencyKey`) WHERE idempotencyKey IS NOT NULL;--> statement-breakpoint
CREATE TABLE `results` (
	`taskId` text PRIMARY KEY NOT NULL,
	`attempt` integer NOT NULL,
	`blob` text,
	`inline` text
);
--> statement-breakpoint
CREATE TABLE `tasks` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`accountId` text NOT NULL,
	`keyId` text NOT NULL,
	`batchId` text,
	`pool` text NOT NULL,
	`status` text NOT NULL,
	`mode` text NOT NULL,
	`host` text,
	`credits` integer NOT NULL,
	`attempts` integer NOT NULL,
	`createdAt` integer NOT NULL,
	`startedAt` integer,
	`finishedAt` integer,
	`deadlineAt` integer NOT NULL,
	`purgeAt` integer,
	`hasBlobs` integer NOT NULL,
	`cachedFrom` text,
	`cacheKey` text,
	`idempotencyKey` text,
	`requestDigest` text,
	`webhookId` text,
	`callbackUrl` text,
	`url` text,
	`error` text,
	`metadata` text
);
--> statement-breakpoint
CREATE UNIQUE INDEX `tasks_id_unique` ON `tasks` (`id`);--> statement-breakpoint
CREATE INDEX `tasks_by_time` ON `tasks` (`accountId`,`createdAt`);--> statement-breakpoint
CREATE INDEX `tasks_by_status` ON `tasks` (`accountId`,`status`,`createdAt`);--> statement-breakpoint
CREATE INDEX `tasks_by_mode` ON `tasks` (`accountId`,`mode`,`createdAt`);--> statement-breakpoint
CREATE INDEX `tasks_by_host` ON `tasks` (`accountId`,`host`,`createdAt`);--> statement-breakpoint
CREATE INDEX `tasks_by_key` ON `tasks` (`accountId`,`keyId`,`createdAt`);--> statement-breakpoint
CREATE INDEX `tasks_by_batch` ON `tasks` (`accountId`,`batchId`,`createdAt`) WHERE batchId IS NOT NULL;--> statement-breakpoint
CREATE UNIQUE INDEX `tasks_once` ON `tasks` (`accountId`,`idempotencyKey`) WHERE idempotencyKey IS NOT NULL;--> statement-breakpoint
CREATE INDEX `tasks_cache` ON `tasks` (`accountId`,`cacheKey`,`finishedAt`) WHERE cacheKey IS NOT NULL AND purgeAt IS NOT NULL;--> statement-breakpoint
CREATE INDEX `tasks_to_purge` ON `tasks` (`purgeAt`) WHERE purgeAt IS NOT NULL;--> statement-breakpoint
CREATE TABLE `deliveries` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`accountId` text NOT NULL,
	`webhookId` text NOT NULL,
	`url` text NOT NULL,
	`type` text NOT NULL,
	`subjectId` text NOT NULL,
	`data` text,
	`status` text DEFAULT 'pending' NOT NULL,
	`attempts` integer DEFAULT 0 NOT NULL,
	`statusCode` integer,
	`error` text,
	`createdAt` integer NOT NULL,
	`lastAttemptAt` integer,
	`nextAttemptAt` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `deliveries_id_unique` ON `deliveries` (`id`);--> statement-breakpoint
CREATE INDEX `deliveries_by_webhook` ON `deliveries` (`accountId`,`webhookId`);--> statement-breakpoint
CREATE INDEX `deliveries_due` ON `deliveries` (`accountId`,`nextAttemptAt`) WHERE nextAttemptAt IS NOT NULL;--> statement-breakpoint
CREATE TABLE `webhooks` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`accountId` text NOT NULL,
	`url` text NOT NULL,
	`secret` text NOT NULL,
	`events` text NOT NULL,
	`status` text NOT NULL,
	`createdAt` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `webhooks_id_unique` ON `webhooks` (`id`);--> statement-breakpoint
CREATE INDEX `webhooks_by_account` ON `webhooks` (`accountId`);