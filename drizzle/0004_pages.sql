DROP INDEX `subscribers_email_unique`;--> statement-breakpoint
ALTER TABLE `subscribers` ADD `page` text DEFAULT 'default' NOT NULL;--> statement-breakpoint
CREATE UNIQUE INDEX `subscribers_once` ON `subscribers` (`email`,`page`);--> statement-breakpoint
ALTER TABLE `incidents` ADD `pages` text;