CREATE TABLE `affected` (
	`alert_id` integer NOT NULL,
	`outage_id` integer NOT NULL,
	PRIMARY KEY(`alert_id`, `outage_id`),
	FOREIGN KEY (`alert_id`) REFERENCES `alerts`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`outage_id`) REFERENCES `outages`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `affected_outage` ON `affected` (`outage_id`);--> statement-breakpoint
CREATE TABLE `alerts` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`channel` text NOT NULL,
	`key` text NOT NULL,
	`target_key` integer,
	`closes` integer,
	`created_at` integer NOT NULL,
	`patience_ms` integer NOT NULL,
	`facts` text NOT NULL,
	`message_id` text,
	`message_no` integer,
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `alerts_target` ON `alerts` (`target_key`);--> statement-breakpoint
CREATE INDEX `alerts_closes` ON `alerts` (`closes`);--> statement-breakpoint
CREATE UNIQUE INDEX `alerts_once` ON `alerts` (`key`,`channel`);--> statement-breakpoint
CREATE TABLE `channels` (
	`name` text PRIMARY KEY NOT NULL,
	`settings` text NOT NULL,
	`messages` integer DEFAULT 0 NOT NULL,
	`sealed_at` integer,
	`sent_at` integer,
	`paused_until` integer,
	`failing_since` integer,
	`reply` text,
	`noticed` integer DEFAULT false NOT NULL
);
--> statement-breakpoint
CREATE TABLE `deliveries` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`alert_id` integer NOT NULL,
	`recipient` text NOT NULL,
	`state` text NOT NULL,
	`attempts` integer DEFAULT 0 NOT NULL,
	`next_attempt_at` integer NOT NULL,
	`finished_at` integer,
	`reply` text,
	FOREIGN KEY (`alert_id`) REFERENCES `alerts`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `deliveries_pending` ON `deliveries` (`id`) WHERE state = 'pending';--> statement-breakpoint
CREATE UNIQUE INDEX `deliveries_once` ON `deliveries` (`alert_id`,`recipient`);--> statement-breakpoint
CREATE TABLE `incident_targets` (
	`incident_id` integer NOT NULL,
	`target_key` integer NOT NULL,
	`impact` text,
	PRIMARY KEY(`incident_id`, `target_key`),
	FOREIGN KEY (`incident_id`) REFERENCES `incidents`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `incident_targets_target` ON `incident_targets` (`target_key`);--> statement-breakpoint
CREATE TABLE `incident_updates` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`incident_id` integer NOT NULL,
	`at` integer NOT NULL,
	`status` text NOT NULL,
	`message` text NOT NULL,
	FOREIGN KEY (`incident_id`) REFERENCES `incidents`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `incident_updates_incident` ON `incident_updates` (`incident_id`);--> statement-breakpoint
CREATE TABLE `incidents` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`origin` text NOT NULL,
	`title` text,
	`started_at` integer NOT NULL,
	`resolved_at` integer,
	`taken_over` integer DEFAULT false NOT NULL,
	`false_alarm` integer DEFAULT false NOT NULL
);
--> statement-breakpoint
CREATE INDEX `incidents_started` ON `incidents` (`started_at`);--> statement-breakpoint
CREATE INDEX `incidents_resolved` ON `incidents` (`resolved_at`);--> statement-breakpoint
CREATE TABLE `latency_hours` (
	`target_key` integer NOT NULL,
	`at` integer NOT NULL,
	`count` integer NOT NULL,
	`sum_ms` integer NOT NULL,
	`min_ms` integer NOT NULL,
	`max_ms` integer NOT NULL,
	PRIMARY KEY(`target_key`, `at`),
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `outages` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`target_key` integer NOT NULL,
	`started_at` integer NOT NULL,
	`ended_at` integer,
	`ended_by` text,
	`reason` text,
	`incident_id` integer,
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`incident_id`) REFERENCES `incidents`(`id`) ON UPDATE no action ON DELETE set null
);
--> statement-breakpoint
CREATE INDEX `outages_target` ON `outages` (`target_key`,`started_at`);--> statement-breakpoint
CREATE INDEX `outages_incident` ON `outages` (`incident_id`);--> statement-breakpoint
CREATE TABLE `results` (
	`target_key` integer NOT NULL,
	`at` integer NOT NULL,
	`status` integer NOT NULL,
	`latency_ms` integer NOT NULL,
	`reason` text,
	`detail` text,
	PRIMARY KEY(`target_key`, `at`),
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `spans` (
	`target_key` integer NOT NULL,
	`ended_at` integer NOT NULL,
	`started_at` integer NOT NULL,
	`state` text NOT NULL,
	PRIMARY KEY(`target_key`, `ended_at`),
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `targets` (
	`key` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`id` text NOT NULL,
	`name` text NOT NULL,
	`type` text NOT NULL,
	`address` text NOT NULL,
	`public` integer NOT NULL,
	`created_at` integer NOT NULL,
	`removed_at` integer,
	`state` text NOT NULL,
	`alert_state` text NOT NULL,
	`latency_ms` integer,
	`reason` text,
	`detail` text
);
--> statement-breakpoint
CREATE UNIQUE INDEX `targets_id` ON `targets` (`id`);