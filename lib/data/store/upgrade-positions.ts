// Format 11 kept one phase for each subscriber and incident. This upgrade turns that into a status for each service.
import { eq, sql } from 'drizzle-orm';
import { groupBy } from '@/lib/base/core/lists';
import {
  parseTopic,
  type Belief,
  type Letter,
  type Position,
  type ToldOfWindow,
  type Topic,
} from '@/lib/base/core/mailing';
import type { Config } from '@/lib/data/config/config';
import type { Db } from './db';
import { PositionQueries } from './positions';
import { deliveries, impacts, incidents, incidentTargets, outages, subscribers, targets } from './schema';
import type { FormerPage } from './upgrade-audiences';

interface FormerEntry {
  topic: Topic;
  subscriberId: number;
  phase: 'open' | 'planned' | 'started' | 'over' | 'completed' | 'retracted';
  at: number;
  firstMailingId: number;
  lastOutageId: number;
  from: number | null;
  to: number | null;
  awaitsCorrection?: number;
}

type FormerLetter = Pick<Letter, 'words'> & {
  entry: FormerEntry;
  event: Letter['event'] & { data: { targets: string[] } };
};

function windowPosition({ phase, from, to }: FormerEntry): Pick<Position, 'told' | 'isOpen'> {
  const isOpen = phase === 'planned' || phase === 'started';
  const told: ToldOfWindow = {
    phase: isOpen || phase === 'completed' ? phase : 'cancelled',
    from: from ?? 0,
    to: to ?? 0,
  };
  return { told, isOpen };
}

function converter(db: Db, pages: readonly FormerPage[]): (entry: FormerEntry) => Position {
  const people = new Map(
    db
      .select()
      .from(subscribers)
      .all()
      .map((row) => [row.id, row]),
  );
  const outagesOf = groupBy(db.select().from(outages).all(), ({ incidentId }) => incidentId ?? 0);
  const impactsOf = groupBy(db.select().from(impacts).all(), ({ incidentId }) => incidentId);
  const deletedTargets = db
    .select({ id: incidents.id, targetKey: incidentTargets.targetKey })
    .from(incidentTargets)
    .innerJoin(incidents, eq(incidents.id, incidentTargets.incidentId))
    .where(eq(incidents.isDeleted, true))
    .all();
  const targetsOfDeleted = groupBy(deletedTargets, ({ id }) => id);
  return (entry) => {
    const { phase, at, firstMailingId, lastOutageId } = entry;
    const { isIncident, id } = parseTopic(entry.topic);
    if (!isIncident) return { ...windowPosition(entry), at, firstMailingId };

    const subscriber = people.get(entry.subscriberId);
    const shown = pages.find((page) => page.id === subscriber?.page)?.targetKeys;
    const services: Record<number, Belief> = {};
    const note = (key: number, failing: Belief, endedAt: number | null): void => {
      if (!shown?.has(key) || subscriber?.targetKeys?.includes(key) === false) return;
      if (phase === 'retracted') services[key] = 'mistaken';
      else if (phase === 'open' && (endedAt ?? Infinity) > at) services[key] = failing;
      else services[key] ??= failing === 'mistaken' ? failing : 'up';
    };
    // A deleted incident has lost its impacts and outages, and its withdrawal must still say what it was about.
    for (const { targetKey } of targetsOfDeleted.get(id) ?? []) note(targetKey, 'down', null);
    const sentOutages = outagesOf.get(id)?.filter((outage) => outage.id <= lastOutageId) ?? [];
    for (const { targetKey, state, from, to } of impactsOf.get(id) ?? [])
      if (from <= at) note(targetKey, state === 'degraded' ? state : 'down', to);
    for (const { targetKey, endedAt, falseAlarm } of sentOutages)
      if (falseAlarm !== 'outage' || entry.awaitsCorrection) note(targetKey, 'down', endedAt);
    for (const { targetKey, falseAlarm } of sentOutages)
      if (falseAlarm === 'outage') note(targetKey, 'mistaken', 0);
    const told = { services, ...(phase === 'retracted' && { isRetracted: true }) };
    return { told, isOpen: phase === 'open', at, firstMailingId };
  };
}

export function convertPositions(db: Db, pages: readonly FormerPage[], config: Config): void {
  const convert = converter(db, pages);
  const positions = new PositionQueries(db);
  const entries = db.all<FormerEntry>(sql`
    SELECT topic, subscriber_id AS subscriberId, phase, at, first_mailing_id AS firstMailingId, last_outage_id AS lastOutageId,
      starts_at AS "from", ends_at AS "to", awaits_correction AS awaitsCorrection FROM unconverted_positions`);
  for (const entry of entries) positions.save(entry.topic, entry.subscriberId, convert(entry));

  const keys = new Map(
    db
      .select()
      .from(targets)
      .all()
      .map(({ id, key }) => [id, key]),
  );
  for (const { id, words: stored } of db
    .select()
    .from(deliveries)
    .where(sql`words IS NOT NULL`)
    .all()) {
    const { words, event, entry } = stored as FormerLetter;
    const targetKeys = event.data.targets.map((targetId) => keys.get(targetId) ?? 0);
    const quotes = { targetKeys, isTopicShown: targetKeys.length > 0 || words.path !== '/' };
    const letter: Letter = { words, event, position: convert(entry), quotes };
    db.update(deliveries).set({ words: letter }).where(eq(deliveries.id, id)).run();
  }

  // An end that has not been mailed yet still waits for the relapse window.
  db.run(sql`
    UPDATE ${outages} SET steady_at = ended_at + ${config.incidents.relapse_window_ms}
    WHERE ended_by = 'recovery' AND 'incident:' || incident_id IN (SELECT topic FROM reviews)
      AND id = (SELECT id FROM ${outages} AS last WHERE last.target_key = outages.target_key ORDER BY started_at DESC LIMIT 1)`);
}
