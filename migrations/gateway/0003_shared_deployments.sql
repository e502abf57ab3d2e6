CREATE TABLE `master_keys` (
	`generation` integer PRIMARY KEY NOT NULL,
	`fingerprint` text NOT NULL,
	`earlierKeys` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `master_keys_fingerprint_unique` ON `master_keys` (`fingerprint`);--> statement-breakpoint
CREATE TABLE `enrolments` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`name` text,
	`pool` text NOT NULL,
	`hash` text NOT NULL,
	`createdAt` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `enrolments_id_unique` ON `enrolments` (`id`);--> statement-breakpoint
CREATE UNIQUE INDEX `enrolments_hash_unique` ON `enrolments` (`hash`);--> statement-breakpoint
ALTER TABLE `accounts` ADD `refunds` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `accounts` ADD `refundDay` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `accounts` ADD `storedDay` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `accounts` ADD `storedBytes` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `accounts` ADD `allowedBytes` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `accounts` ADD `earnedBytes` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `accounts` ADD `email` text;--> statement-breakpoint
ALTER TABLE `accounts` ADD `owed` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `accounts` ADD `deletedAt` integer;--> statement-breakpoint
ALTER TABLE `accounts` ADD `erasedAt` integer;--> statement-breakpoint
CREATE INDEX `accounts_to_erase` ON `accounts` (`deletedAt`) WHERE deletedAt IS NOT NULL AND erasedAt IS NULL;--> statement-breakpoint
ALTER TABLE `keys` ADD `parentId` text;--> statement-breakpoint
ALTER TABLE `keys` ADD `revokedBy` text;--> statement-breakpoint
ALTER TABLE `keys` ADD `rotatedBy` text;--> statement-breakpoint
CREATE INDEX `keys_by_parent` ON `keys` (`parentId`) WHERE parentId IS NOT NULL;--> statement-breakpoint
ALTER TABLE `ledger` ADD `owedChange` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `nodes` ADD `enrolmentId` text;--> statement-breakpoint
CREATE INDEX `nodes_by_enrolment` ON `nodes` (`enrolmentId`);--> statement-breakpoint
CREATE INDEX `nodes_enrolled_by_revocation` ON `nodes` (`revokedAt`) WHERE enrolmentId IS NOT NULL;--> statement-breakpoint
ALTER TABLE `tasks` ADD `chargeKept` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `tasks` ADD `packedRequest` text;--> statement-breakpoint
ALTER TABLE `tasks` ADD `packedMetadata` text;--> statement-breakpoint
ALTER TABLE `tasks` ADD `weight` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `tasks` ADD `purged` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
CREATE INDEX `tasks_by_source` ON `tasks` (`cachedFrom`) WHERE cachedFrom IS NOT NULL AND (finishedAt IS NULL OR purgeAt IS NOT NULL);--> statement-breakpoint
CREATE INDEX `deliveries_by_subject` ON `deliveries` (`subjectId`);