CREATE TABLE `inbound_alerts` (
	`sender` text NOT NULL,
	`key` text NOT NULL,
	`state` text NOT NULL,
	`stated_at` integer,
	`heard_at` integer NOT NULL,
	`missing_at` integer,
	`group_key` text,
	`summary` text,
	`labels` text NOT NULL,
	PRIMARY KEY(`sender`, `key`),
	FOREIGN KEY (`sender`) REFERENCES `inbound_senders`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `inbound_alerts_by_state` ON `inbound_alerts` (`sender`,`state`,`heard_at`);--> statement-breakpoint
CREATE TABLE `inbound_senders` (
	`id` text PRIMARY KEY NOT NULL,
	`heard_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `inbound_targets` (
	`target_key` integer PRIMARY KEY NOT NULL,
	`watched_since` integer NOT NULL,
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
);
