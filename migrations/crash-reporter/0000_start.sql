CREATE TABLE `crash_groups` (
	`signature` text PRIMARY KEY NOT NULL,
	`kind` text NOT NULL,
	`message` text NOT NULL,
	`stack` text NOT NULL,
	`url` text,
	`counters` text NOT NULL,
	`count` integer NOT NULL,
	`first_version` text NOT NULL,
	`last_version` text NOT NULL,
	`first_seen_at` integer NOT NULL,
	`last_seen_at` integer NOT NULL,
	`due_at` integer,
	`quiet_until` integer DEFAULT 0 NOT NULL,
	`first_tried_at` integer,
	`issue_number` integer,
	`issue_url` text,
	`filed_count` integer DEFAULT 0 NOT NULL,
	`failures` integer DEFAULT 0 NOT NULL,
	`filing_error` text
);
--> statement-breakpoint
CREATE INDEX `crash_groups_due` ON `crash_groups` (`due_at`);--> statement-breakpoint
CREATE INDEX `crash_groups_first_seen` ON `crash_groups` (`first_seen_at`);--> statement-breakpoint
CREATE INDEX `crash_groups_last_seen` ON `crash_groups` (`last_seen_at`);