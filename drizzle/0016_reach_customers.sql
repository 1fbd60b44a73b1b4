CREATE TABLE `drafts` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`subject` text NOT NULL,
	`subject_id` integer NOT NULL,
	`update_id` integer,
	`posting` text NOT NULL,
	`writer_id` text NOT NULL,
	`writer_name` text NOT NULL,
	`written_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `drafts_subject` ON `drafts` (`subject`,`subject_id`);--> statement-breakpoint
CREATE TABLE `follows` (
	`incident_id` integer NOT NULL,
	`subscriber_id` integer NOT NULL,
	`since` integer NOT NULL,
	PRIMARY KEY(`incident_id`, `subscriber_id`),
	FOREIGN KEY (`incident_id`) REFERENCES `incidents`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`subscriber_id`) REFERENCES `subscribers`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `follows_subscriber` ON `follows` (`subscriber_id`);--> statement-breakpoint
CREATE TABLE `inbox_mails` (
	`inbox` text NOT NULL,
	`form` text NOT NULL,
	`at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `inbox_mails_inbox` ON `inbox_mails` (`inbox`);--> statement-breakpoint
CREATE INDEX `inbox_mails_at` ON `inbox_mails` (`at`);--> statement-breakpoint
CREATE TABLE `mail_counts` (
	`minute` integer PRIMARY KEY NOT NULL,
	`count` integer NOT NULL,
	`confirmations` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `pending_scrub` (
	`scope` text PRIMARY KEY NOT NULL
);
--> statement-breakpoint
CREATE TABLE `sign_ups` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`subscriber_id` integer NOT NULL,
	`token` text NOT NULL,
	`purpose` text NOT NULL,
	`target_keys` text,
	`incident_id` integer,
	`language` text,
	`asked_at` integer NOT NULL,
	`expires_at` integer NOT NULL,
	FOREIGN KEY (`subscriber_id`) REFERENCES `subscribers`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE UNIQUE INDEX `sign_ups_token_unique` ON `sign_ups` (`token`);--> statement-breakpoint
CREATE INDEX `sign_ups_subscriber` ON `sign_ups` (`subscriber_id`);--> statement-breakpoint
CREATE INDEX `sign_ups_expiry` ON `sign_ups` (`expires_at`);--> statement-breakpoint
INSERT INTO sign_ups (subscriber_id, token, purpose, target_keys, language, asked_at, expires_at)
SELECT id, confirm_token, iif(lapses_at > asked_at AND asked_keys IS target_keys, 'renew', 'choose'), asked_keys, asked_language, asked_at,
	max(asked_at + 2 * 86400000, coalesce(lapses_at, 0))
FROM subscribers WHERE confirm_token IS NOT NULL;--> statement-breakpoint
UPDATE subscribers SET target_keys = asked_keys WHERE confirmed_at IS NULL;--> statement-breakpoint
UPDATE deliveries SET reply = replace(reply, (SELECT email FROM subscribers WHERE id = subscriber_id), '…')
WHERE subscriber_id IS NOT NULL AND recipient = '' AND reply LIKE '%@%';--> statement-breakpoint
INSERT INTO pending_scrub SELECT 'file' FROM sqlite_sequence WHERE name = 'subscribers' AND seq > 0;--> statement-breakpoint
DROP INDEX `subscribers_confirm_token_unique`;--> statement-breakpoint
DROP INDEX `subscribers_mailbox`;--> statement-breakpoint
DROP INDEX `subscribers_once`;--> statement-breakpoint
ALTER TABLE `subscribers` ADD `url` text DEFAULT '' NOT NULL;--> statement-breakpoint
ALTER TABLE `subscribers` ADD `secret` text;--> statement-breakpoint
ALTER TABLE `subscribers` ADD `refusals` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `subscribers` ADD `suspended_at` integer;--> statement-breakpoint
CREATE INDEX `subscribers_without_services` ON `subscribers` (`id`) WHERE target_keys = '[]';--> statement-breakpoint
CREATE UNIQUE INDEX `subscribers_once` ON `subscribers` (`email`,`page`,`kind`,`url`);--> statement-breakpoint
ALTER TABLE `subscribers` DROP COLUMN `mailbox`;--> statement-breakpoint
ALTER TABLE `subscribers` DROP COLUMN `asked_keys`;--> statement-breakpoint
ALTER TABLE `subscribers` DROP COLUMN `asked_language`;--> statement-breakpoint
ALTER TABLE `subscribers` DROP COLUMN `confirm_token`;--> statement-breakpoint
ALTER TABLE `subscribers` DROP COLUMN `asked_before`;--> statement-breakpoint
ALTER TABLE `incidents` ADD `is_announcement` integer DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE `deliveries` ADD `sign_up_id` integer REFERENCES sign_ups(id) ON DELETE cascade;--> statement-breakpoint
UPDATE deliveries SET sign_up_id = (SELECT id FROM sign_ups WHERE sign_ups.subscriber_id = deliveries.subscriber_id) WHERE kind = 'confirmation';--> statement-breakpoint
CREATE INDEX `deliveries_sign_up` ON `deliveries` (`sign_up_id`) WHERE sign_up_id IS NOT NULL;--> statement-breakpoint
CREATE INDEX `deliveries_pending_hooks` ON `deliveries` (`attempts`,`id`) WHERE state = 'pending' AND recipient = '*hook';--> statement-breakpoint
ALTER TABLE `departures` ADD `by` text DEFAULT 'owner' NOT NULL;--> statement-breakpoint
ALTER TABLE `departures` ADD `token_digest` text;--> statement-breakpoint
CREATE INDEX `departures_token` ON `departures` (`token_digest`);