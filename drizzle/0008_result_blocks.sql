CREATE TABLE `open_blocks` (
	`target_key` integer PRIMARY KEY NOT NULL,
	`first_at` integer NOT NULL,
	`bytes` blob NOT NULL,
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE TABLE `result_blocks` (
	`target_key` integer NOT NULL,
	`last_at` integer NOT NULL,
	`bytes` blob NOT NULL,
	PRIMARY KEY(`target_key`, `last_at`),
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
) WITHOUT ROWID;
--> statement-breakpoint
-- lib/store/pack-results.ts moves its rows into blocks, and drops it.
ALTER TABLE `results` RENAME TO `unpacked_results`;
