CREATE TABLE `imports` (
	`source_id` text PRIMARY KEY NOT NULL,
	`incident_id` integer
);
