CREATE TABLE `clock` (
	`id` integer PRIMARY KEY NOT NULL,
	`at` integer NOT NULL,
	`offset_ms` integer NOT NULL,
	`steady_ms` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `filler` (
	`id` integer PRIMARY KEY NOT NULL,
	`bytes` blob NOT NULL
);
--> statement-breakpoint
CREATE TABLE `session_counters` (
	`login` text PRIMARY KEY NOT NULL,
	`is_configured` integer DEFAULT false NOT NULL,
	`removals` integer DEFAULT 0 NOT NULL,
	`logouts` integer DEFAULT 0 NOT NULL
);
--> statement-breakpoint
UPDATE `targets` SET `state` = replace(`state`, '"speaksUntil":', '"validUntil":');
