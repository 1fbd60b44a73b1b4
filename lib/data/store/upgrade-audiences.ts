// Format 11 had no stored audiences: who may see a text was worked out on each read. This upgrade applies those rules
// one last time, and stores the result.
import { and, eq, isNull } from 'drizzle-orm';
import { audienceOf, type PageIdentity } from '@/lib/base/core/audience';
import { groupBy } from '@/lib/base/core/lists';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import type { Config } from '@/lib/data/config/config';
import { RENEW_WITHIN_MS } from '@/lib/data/config/logins';
import { pagesOf } from '@/lib/data/config/pages';
import type { Db } from './db';
import { incidents, incidentTargets, incidentUpdates, plans, subscribers, targets, windows } from './schema';

export interface FormerPage extends PageIdentity {
  targetKeys: ReadonlySet<number>;
}

/**
 * Which targets existed and which were public comes from the database, so that a config edit during the upgrade cannot
 * widen an audience.
 */
export function formerPagesOf(db: Db, config: Config): FormerPage[] {
  const rows = db.select().from(targets).where(isNull(targets.removedAt)).all();
  const byId = groupBy(config.targets, ({ id }) => id);
  const byName = groupBy(config.targets, ({ name }) => name);
  const [anyTarget] = config.targets;
  const former = rows.flatMap(({ id, name, public: isPublic }) => {
    const [known] = byId.get(id) ?? byName.get(name) ?? [];
    const target = known ?? (anyTarget && { ...anyTarget, group: undefined, tags: {} });
    return target ? { ...target, id, public: isPublic } : [];
  });
  return pagesOf({ ...config, targets: former }).map(({ id, access, targetIds, config: own }) => {
    const showedAll = id !== DEFAULT_PAGE && access === 'basic_auth' && !own.page.show;
    const shown = rows.filter((row) => showedAll || targetIds.has(row.id));
    return { id, access, targetKeys: new Set(shown.map(({ key }) => key)) };
  });
}

export function storeAudiences(db: Db, pages: readonly FormerPage[], now: number): void {
  const showing = (keys: readonly number[] | null): FormerPage[] =>
    pages.filter(({ targetKeys }) => keys?.some((key) => targetKeys.has(key)) ?? true);
  const involved = groupBy(db.select().from(incidentTargets).all(), ({ incidentId }) => incidentId);
  for (const { id, title, pages: named } of db.select().from(incidents).all()) {
    const keys = involved.get(id)?.map(({ targetKey }) => targetKey) ?? [];
    const candidates = named && title !== null ? pages : showing(keys);
    const audience = audienceOf(candidates.filter((page) => named?.includes(page.id) ?? true));
    if (title !== null)
      db.update(incidents).set({ titleAudience: audience }).where(eq(incidents.id, id)).run();
    db.update(incidentUpdates).set({ audience }).where(eq(incidentUpdates.incidentId, id)).run();
  }
  for (const table of [windows, plans])
    for (const { id, targetKeys } of db
      .select({ id: table.id, targetKeys: table.targetKeys })
      .from(table)
      .all())
      db.update(table)
        .set({ audience: audienceOf(showing(targetKeys)) })
        .where(eq(table.id, id))
        .run();
  // The login that confirmed these subscriptions is not known, so they must be renewed once.
  for (const { id, access } of pages.filter((page) => page.access !== 'public'))
    db.update(subscribers)
      .set({ access, lapsesAt: now + RENEW_WITHIN_MS })
      .where(and(eq(subscribers.page, id), eq(subscribers.kind, 'email')))
      .run();
}
