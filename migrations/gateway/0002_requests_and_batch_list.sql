CREATE TABLE `requests` (
	`taskId` text PRIMARY KEY NOT NULL,
	`blob` text,
	`inline` text
);
--> statement-breakpoint
CREATE INDEX `batches_by_time` ON `batches` (`accountId`,`createdAt`);