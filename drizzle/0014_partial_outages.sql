CREATE TABLE `value_hours` (
	`target_key` integer NOT NULL,
	`at` integer NOT NULL,
	`count` integer NOT NULL,
	`sum` real NOT NULL,
	`min` real NOT NULL,
	`max` real NOT NULL,
	PRIMARY KEY(`target_key`, `at`),
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
) WITHOUT ROWID;
--> statement-breakpoint
ALTER TABLE `spans` ADD `weight` real;--> statement-breakpoint
ALTER TABLE `impacts` ADD `weight` real;--> statement-breakpoint
ALTER TABLE `outages` ADD `worsened_at` integer;--> statement-breakpoint
ALTER TABLE `incident_targets` DROP COLUMN `impact`;
