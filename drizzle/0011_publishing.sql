-- Every audience starts empty. lib/store/upgrade-audiences.ts fills them in, since that needs the config.
CREATE TABLE `upgrades` (
	`format` integer PRIMARY KEY NOT NULL,
	`finished_at` integer
);--> statement-breakpoint
INSERT INTO upgrades (format) SELECT 12 WHERE EXISTS (SELECT 1 FROM targets) OR EXISTS (SELECT 1 FROM subscribers) OR EXISTS (SELECT 1 FROM maintenance_windows);--> statement-breakpoint
CREATE TABLE `corrections` (
	`id` integer PRIMARY KEY NOT NULL,
	`at` integer NOT NULL,
	`change` text NOT NULL,
	`state` text NOT NULL,
	`target_key` integer,
	`started_at` integer NOT NULL,
	`ended_at` integer NOT NULL,
	`pages` text,
	FOREIGN KEY (`target_key`) REFERENCES `targets`(`key`) ON UPDATE no action ON DELETE cascade
);--> statement-breakpoint
CREATE INDEX `corrections_ended` ON `corrections` (`ended_at`);--> statement-breakpoint
CREATE TABLE `positions` (
	`topic` text NOT NULL,
	`subscriber_id` integer NOT NULL,
	`told` text NOT NULL,
	`is_open` integer NOT NULL,
	`at` integer NOT NULL,
	`first_mailing_id` integer NOT NULL,
	PRIMARY KEY(`topic`, `subscriber_id`),
	FOREIGN KEY (`subscriber_id`) REFERENCES `subscribers`(`id`) ON UPDATE no action ON DELETE cascade
);--> statement-breakpoint
CREATE INDEX `positions_subscriber` ON `positions` (`subscriber_id`);--> statement-breakpoint
CREATE INDEX `positions_open` ON `positions` (`topic`) WHERE is_open = 1;--> statement-breakpoint
CREATE TABLE `reviews` (
	`topic` text PRIMARY KEY NOT NULL,
	`due_at` integer,
	`fingerprint` text
);--> statement-breakpoint
CREATE INDEX `reviews_due` ON `reviews` (`due_at`) WHERE due_at IS NOT NULL;--> statement-breakpoint
ALTER TABLE `incidents` ADD `title_audience` text DEFAULT '{}' NOT NULL;--> statement-breakpoint
ALTER TABLE `incidents` ADD `stated_start` integer;--> statement-breakpoint
ALTER TABLE `incidents` ADD `stated_end` integer;--> statement-breakpoint
ALTER TABLE `incidents` ADD `retracted_at` integer;--> statement-breakpoint
ALTER TABLE `incidents` ADD `is_deleted` integer DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE `incidents` ADD `split_from` integer;--> statement-breakpoint
ALTER TABLE `incident_updates` ADD `created_at` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `incident_updates` ADD `audience` text DEFAULT '{}' NOT NULL;--> statement-breakpoint
ALTER TABLE `incident_updates` ADD `target_keys` text DEFAULT '[]' NOT NULL;--> statement-breakpoint
ALTER TABLE `incident_updates` ADD `published_keys` text;--> statement-breakpoint
ALTER TABLE `outages` ADD `impact` text DEFAULT 'down' NOT NULL;--> statement-breakpoint
ALTER TABLE `outages` ADD `announced_at` integer;--> statement-breakpoint
ALTER TABLE `outages` ADD `steady_at` integer;--> statement-breakpoint
ALTER TABLE `maintenance_plans` ADD `audience` text DEFAULT '{}' NOT NULL;--> statement-breakpoint
ALTER TABLE `maintenance_windows` ADD `audience` text DEFAULT '{}' NOT NULL;--> statement-breakpoint
ALTER TABLE `maintenance_windows` ADD `moves` text;--> statement-breakpoint
ALTER TABLE `subscribers` ADD `kind` text DEFAULT 'email' NOT NULL;--> statement-breakpoint
ALTER TABLE `subscribers` ADD `access` text DEFAULT 'public' NOT NULL;--> statement-breakpoint
ALTER TABLE `subscribers` ADD `login` text;--> statement-breakpoint
ALTER TABLE `subscribers` ADD `lapses_at` integer;--> statement-breakpoint
ALTER TABLE `subscribers` ADD `channel_settings` text;--> statement-breakpoint
UPDATE subscribers SET kind = 'channel' WHERE channel IS NOT NULL;--> statement-breakpoint
UPDATE incidents SET
	stated_start = CASE
		WHEN is_start_set THEN started_at
		WHEN origin = 'declared' THEN (
			SELECT min(at) FROM (
				SELECT incidents.started_at AS at
				UNION ALL SELECT started_at FROM impacts WHERE incident_id = incidents.id
				UNION ALL SELECT coalesce(told_from, started_at) FROM outages WHERE incident_id = incidents.id AND outages.false_alarm IS NULL))
	END,
	stated_end = iif(taken_over, resolved_at, NULL);--> statement-breakpoint
UPDATE incident_updates SET created_at = at, target_keys = (
	SELECT json_group_array(target_key) FROM incident_targets WHERE incident_id = incident_updates.incident_id);--> statement-breakpoint
-- A merge could leave an open incident with "resolved" as its newest update. A further one, without words, keeps it open.
INSERT INTO incident_updates (incident_id, at, created_at, status, message, target_keys)
SELECT incidents.id, newest.at, newest.at, 'investigating', '', newest.target_keys FROM incidents
JOIN incident_updates AS newest ON newest.id = (SELECT id FROM incident_updates WHERE incident_id = incidents.id ORDER BY at DESC, id DESC LIMIT 1)
WHERE resolved_at IS NULL AND newest.status IN ('resolved', 'postmortem');--> statement-breakpoint
-- A deleted incident whose withdrawal is still waiting.
INSERT OR IGNORE INTO incidents (id, origin, title, pages, started_at, resolved_at, false_alarm, is_deleted)
SELECT notice ->> 'incidentId', 'declared', notice ->> 'title', notice ->> 'pages', created_at, created_at, 0, 1 FROM mailings
WHERE notice ->> 'kind' = 'withdrawn' AND id IN (SELECT mailing_id FROM letters WHERE state = 'pending');--> statement-breakpoint
INSERT OR IGNORE INTO incident_targets (incident_id, target_key)
SELECT incidents.id, own.value FROM mailings JOIN incidents ON incidents.id = notice ->> 'incidentId' AND is_deleted, json_each(notice, '$.targetKeys') AS own
WHERE notice ->> 'kind' = 'withdrawn' AND own.value IN (SELECT key FROM targets);--> statement-breakpoint
INSERT INTO reviews (topic, due_at) SELECT 'incident:' || id, 0 FROM incidents
WHERE awaits_end OR resolved_at IS NULL
	OR id IN (SELECT incident_id FROM outages WHERE is_mail_due OR ended_at IS NULL)
	OR id IN (SELECT incident_id FROM mailings WHERE id IN (SELECT mailing_id FROM letters WHERE state = 'pending'));--> statement-breakpoint
-- An outage is news for those who subscribed before it was announced. One whose mail was only due is news for all.
UPDATE outages SET announced_at = iif(
	is_mail_due,
	max(started_at, coalesce((SELECT max(confirmed_at) FROM subscribers), 0), coalesce((SELECT max(at) + 1 FROM notification_log), 0)),
	(SELECT max(created_at) FROM mailings WHERE incident_id = outages.incident_id AND notice ->> 'kind' = 'began'))
WHERE mailed AND 'incident:' || incident_id IN (SELECT topic FROM reviews);--> statement-breakpoint
CREATE TABLE `unconverted_positions` AS SELECT topic, subscriber_id, phase, at, first_mailing_id, last_outage_id, starts_at, ends_at, EXISTS (
	SELECT 1 FROM letters JOIN mailings ON mailings.id = mailing_id
	WHERE subscriber_id = notification_log.subscriber_id AND state = 'pending' AND notice ->> 'kind' = 'correction' AND 'incident:' || incident_id = topic
) AS awaits_correction FROM notification_log;--> statement-breakpoint
DROP TABLE `notification_log`;--> statement-breakpoint
CREATE TABLE `__new_mailings` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`topic` text NOT NULL,
	`update_id` integer,
	`label` text NOT NULL,
	`created_at` integer NOT NULL
);--> statement-breakpoint
INSERT INTO __new_mailings (id, topic, update_id, label, created_at)
SELECT id,
	iif(key LIKE 'window:%', 'window:' || CAST(substr(key, 8) AS integer), 'incident:' || coalesce(incident_id, notice ->> 'incidentId')),
	iif(key LIKE 'update:%', CAST(substr(key, 8) AS integer), NULL),
	CASE notice ->> 'kind'
		WHEN 'update' THEN upper(substr(notice ->> 'status', 1, 1)) || substr(notice ->> 'status', 2)
		WHEN 'began' THEN 'Detected'
		WHEN 'recovered' THEN 'Resolved'
		WHEN 'unwatched' THEN 'Closed'
		WHEN 'false-alarm' THEN 'False alarm'
		WHEN 'withdrawn' THEN 'Withdrawn'
		WHEN 'planned' THEN 'Planned maintenance'
		WHEN 'started' THEN 'Maintenance under way'
		WHEN 'completed' THEN 'Maintenance completed'
		WHEN 'cancelled' THEN 'Cancelled maintenance'
		ELSE 'Correction'
	END,
	created_at
FROM mailings;--> statement-breakpoint
-- A mail's Message-ID is made from its mailing's id, so no id may be used again.
DELETE FROM sqlite_sequence WHERE name = '__new_mailings';--> statement-breakpoint
UPDATE sqlite_sequence SET name = '__new_mailings' WHERE name = 'mailings';--> statement-breakpoint
DROP TABLE `mailings`;--> statement-breakpoint
ALTER TABLE `__new_mailings` RENAME TO `mailings`;--> statement-breakpoint
CREATE INDEX `mailings_topic` ON `mailings` (`topic`);--> statement-breakpoint
CREATE TABLE `__new_deliveries` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`kind` text NOT NULL,
	`alert_id` integer,
	`mailing_id` integer,
	`subscriber_id` integer,
	`recipient` text NOT NULL,
	`created_at` integer NOT NULL,
	`state` text NOT NULL,
	`attempts` integer DEFAULT 0 NOT NULL,
	`next_attempt_at` integer NOT NULL,
	`finished_at` integer,
	`reply` text,
	`worded_at` integer,
	`words` text,
	FOREIGN KEY (`alert_id`) REFERENCES `alerts`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`mailing_id`) REFERENCES `mailings`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`subscriber_id`) REFERENCES `subscribers`(`id`) ON UPDATE no action ON DELETE cascade
);--> statement-breakpoint
INSERT INTO __new_deliveries (id, kind, alert_id, recipient, created_at, state, attempts, next_attempt_at, finished_at, reply)
SELECT deliveries.id, 'alert', alert_id, recipient, alerts.created_at, state, attempts, next_attempt_at, finished_at, reply
FROM deliveries JOIN alerts ON alerts.id = alert_id;--> statement-breakpoint
INSERT INTO __new_deliveries (kind, mailing_id, subscriber_id, recipient, created_at, state, attempts, next_attempt_at, finished_at, reply, worded_at, words)
SELECT iif(mailing_id IS NULL, 'confirmation', 'news'), mailing_id, subscriber_id, coalesce(channel, ''), created_at, state, attempts, next_attempt_at, finished_at, reply,
	sent_draft ->> '$.entry.at', sent_draft
FROM letters JOIN subscribers ON subscribers.id = subscriber_id ORDER BY letters.id;--> statement-breakpoint
DROP TABLE `letters`;--> statement-breakpoint
DROP TABLE `deliveries`;--> statement-breakpoint
ALTER TABLE `__new_deliveries` RENAME TO `deliveries`;--> statement-breakpoint
CREATE UNIQUE INDEX `deliveries_once` ON `deliveries` (`alert_id`,`recipient`) WHERE alert_id IS NOT NULL;--> statement-breakpoint
CREATE INDEX `deliveries_mailing` ON `deliveries` (`mailing_id`,`state`) WHERE mailing_id IS NOT NULL;--> statement-breakpoint
CREATE INDEX `deliveries_subscriber` ON `deliveries` (`subscriber_id`,`state`,`mailing_id`) WHERE subscriber_id IS NOT NULL;--> statement-breakpoint
CREATE INDEX `deliveries_pending_alerts` ON `deliveries` (`id`) WHERE state = 'pending' AND kind = 'alert';--> statement-breakpoint
CREATE INDEX `deliveries_pending_mail` ON `deliveries` (`kind`,`attempts`,`id`) WHERE state = 'pending' AND recipient = '';--> statement-breakpoint
DROP INDEX `incidents_awaiting`;--> statement-breakpoint
DROP INDEX `outages_mail_due`;--> statement-breakpoint
ALTER TABLE `incidents` DROP COLUMN `taken_over`;--> statement-breakpoint
ALTER TABLE `incidents` DROP COLUMN `is_start_set`;--> statement-breakpoint
ALTER TABLE `incidents` DROP COLUMN `awaits_end`;--> statement-breakpoint
ALTER TABLE `outages` DROP COLUMN `mailed`;--> statement-breakpoint
ALTER TABLE `outages` DROP COLUMN `is_mail_due`;--> statement-breakpoint
CREATE INDEX `incidents_split` ON `incidents` (`split_from`) WHERE split_from IS NOT NULL;--> statement-breakpoint
CREATE INDEX `outages_steady` ON `outages` (`steady_at`) WHERE steady_at IS NOT NULL;--> statement-breakpoint
CREATE INDEX `subscribers_lapsing` ON `subscribers` (`lapses_at`) WHERE lapses_at IS NOT NULL;--> statement-breakpoint
CREATE INDEX `subscribers_channels` ON `subscribers` (`channel`) WHERE channel IS NOT NULL;
