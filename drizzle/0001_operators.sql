CREATE TABLE `audit` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`at` integer NOT NULL,
	`credential` text NOT NULL,
	`address` text NOT NULL,
	`action` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `ended_sessions` (
	`id` text PRIMARY KEY NOT NULL,
	`expires_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `salts` (
	`name` text PRIMARY KEY NOT NULL,
	`value` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `pings` (
	`id` integer PRIMARY KEY NOT NULL,
	`target_key` integer NOT NULL,
	`at` integer NOT NULL,
	`kind` text NOT NULL,
	`exit_code` integer,
	`body` text,
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE TABLE `waits` (
	`target_key` integer PRIMARY KEY NOT NULL,
	`rules` text NOT NULL,
	`wait` text NOT NULL,
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE TABLE `impacts` (
	`id` integer PRIMARY KEY NOT NULL,
	`incident_id` integer NOT NULL,
	`target_key` integer NOT NULL,
	`state` text NOT NULL,
	`started_at` integer NOT NULL,
	`ended_at` integer,
	FOREIGN KEY (`incident_id`) REFERENCES `incidents`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `impacts_incident` ON `impacts` (`incident_id`);--> statement-breakpoint
CREATE INDEX `impacts_target` ON `impacts` (`target_key`);--> statement-breakpoint
CREATE INDEX `impacts_ended` ON `impacts` (`ended_at`);--> statement-breakpoint
CREATE TABLE `location_hours` (
	`target_key` integer NOT NULL,
	`at` integer NOT NULL,
	`location` text NOT NULL,
	`count` integer NOT NULL,
	`sum_ms` integer NOT NULL,
	PRIMARY KEY(`target_key`, `at`, `location`),
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `locations` (
	`name` text PRIMARY KEY NOT NULL,
	`heard_at` integer,
	`trouble` text,
	`silent_since` integer
);
--> statement-breakpoint
CREATE TABLE `maintenance_plans` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`title` text NOT NULL,
	`message` text NOT NULL,
	`target_keys` text,
	`notify` integer NOT NULL,
	`schedule` text NOT NULL,
	`duration_ms` integer NOT NULL,
	`timezone` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `maintenance_windows` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`source` text,
	`title` text NOT NULL,
	`message` text NOT NULL,
	`target_keys` text,
	`notify` integer NOT NULL,
	`schedule` text,
	`starts_at` integer NOT NULL,
	`ends_at` integer NOT NULL,
	`split_at` integer,
	`stopped_at` integer,
	`created_at` integer NOT NULL,
	`updated_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `windows_ends` ON `maintenance_windows` (`ends_at`);--> statement-breakpoint
CREATE INDEX `windows_starts` ON `maintenance_windows` (`starts_at`);--> statement-breakpoint
CREATE TABLE `letters` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`mailing_id` integer,
	`subscriber_id` integer NOT NULL,
	`created_at` integer NOT NULL,
	`state` text NOT NULL,
	`attempts` integer NOT NULL,
	`next_attempt_at` integer NOT NULL,
	`finished_at` integer,
	`reply` text,
	FOREIGN KEY (`mailing_id`) REFERENCES `mailings`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`subscriber_id`) REFERENCES `subscribers`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `letters_subscriber` ON `letters` (`subscriber_id`);--> statement-breakpoint
CREATE INDEX `letters_pending` ON `letters` (`mailing_id`,`id`) WHERE state = 'pending';--> statement-breakpoint
CREATE UNIQUE INDEX `letters_once` ON `letters` (`mailing_id`,`subscriber_id`);--> statement-breakpoint
CREATE TABLE `mailings` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`key` text NOT NULL,
	`incident_id` integer,
	`created_at` integer NOT NULL,
	`notice` text NOT NULL,
	FOREIGN KEY (`incident_id`) REFERENCES `incidents`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE UNIQUE INDEX `mailings_key_unique` ON `mailings` (`key`);--> statement-breakpoint
CREATE INDEX `mailings_incident` ON `mailings` (`incident_id`);--> statement-breakpoint
CREATE TABLE `subscribers` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`email` text NOT NULL,
	`mailbox` text NOT NULL,
	`token` text NOT NULL,
	`target_keys` text,
	`confirmed_at` integer,
	`asked_keys` text,
	`confirm_token` text,
	`asked_at` integer NOT NULL,
	`asked_before` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `subscribers_email_unique` ON `subscribers` (`email`);--> statement-breakpoint
CREATE UNIQUE INDEX `subscribers_token_unique` ON `subscribers` (`token`);--> statement-breakpoint
CREATE UNIQUE INDEX `subscribers_confirm_token_unique` ON `subscribers` (`confirm_token`);--> statement-breakpoint
CREATE INDEX `subscribers_mailbox` ON `subscribers` (`mailbox`);--> statement-breakpoint
CREATE INDEX `subscribers_unconfirmed` ON `subscribers` (`asked_at`) WHERE confirmed_at IS NULL;--> statement-breakpoint
ALTER TABLE `outages` ADD `told_from` integer;--> statement-breakpoint
ALTER TABLE `outages` ADD `mailed` integer DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE `results` ADD `value` real;--> statement-breakpoint
ALTER TABLE `results` ADD `latencies` text;--> statement-breakpoint
ALTER TABLE `targets` ADD `paused_at` integer;--> statement-breakpoint
ALTER TABLE `targets` ADD `measure` text;--> statement-breakpoint
ALTER TABLE `targets` ADD `verdicts` text;--> statement-breakpoint
CREATE INDEX `incidents_false` ON `incidents` (`id`) WHERE false_alarm = 1;