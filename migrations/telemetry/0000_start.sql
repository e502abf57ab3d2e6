CREATE TABLE `rollups` (
	`hour` integer NOT NULL,
	`name` text NOT NULL,
	`outcome` text NOT NULL,
	`engine` text NOT NULL,
	`site` text NOT NULL,
	`version` text NOT NULL,
	`count` integer NOT NULL,
	`total_ms` integer NOT NULL,
	`histogram` text NOT NULL,
	PRIMARY KEY(`hour`, `name`, `outcome`, `engine`, `site`, `version`)
);
