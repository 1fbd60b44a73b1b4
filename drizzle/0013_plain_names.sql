-- A quote inside a JSON string is escaped, so these patterns match only field names.
UPDATE `targets` SET `alert_state` = replace(replace(replace(replace(replace(`alert_state`,
  '"why":', '"stage":'),
  '"owed":', '"isDownSuppressed":'),
  '"backAt":', '"lastRecoveredAt":'),
  '"afresh":', '"failuresSinceDependencyRecovered":'),
  '"blind":', '"uncheckable":');
--> statement-breakpoint
UPDATE `alerts` SET `facts` = json_remove(json_set(`facts`, '$.event', `facts` -> '$.news'), '$.news');
--> statement-breakpoint
UPDATE `deliveries` SET `kind` = 'mailing' WHERE `kind` = 'news';
