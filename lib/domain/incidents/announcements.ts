// An announcement is a message that marks no service as failing. It is stored as an incident without targets.
import { audienceOf } from '@/lib/base/core/audience';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { closesIncident } from '@/lib/base/core/types';
import { pageIdsShowing, pageWith } from '@/lib/data/config/pages';
import { invalid } from '@/lib/domain/admin/requests';
import { targetsWith, type Change, type Posted } from '@/lib/domain/admin/service';
import { Mailings } from '@/lib/domain/subscribers/mailings';
import { namedPages } from './lookup';
import type { FilledIncident } from './templates';
import { recomputeIncident } from './timeline';

/** The API has no status for an announcement, and this is the one that claims no fault. */
export const ANNOUNCED = 'monitoring';

/** It shows on the pages that are named, or else on those of its targets, or else on the default page. */
export function announce(change: Change, input: FilledIncident, reservedId?: number): Posted {
  const { store, config, now } = change;
  const { title, message, targets, about = [], notify = true } = input;
  for (const field of ['started_at', 'resolved_at'] as const)
    if (input[field]) throw invalid(field, 'is not for an announcement, which begins when it is published.');
  if (input.status && closesIncident(input.status))
    throw invalid('status', 'is not for an announcement. Resolve it later, to take it off the home page.');
  const concerned = targetsWith(change, [...new Set([...about, ...Object.keys(targets)])], 400);
  const ofTargets = pageIdsShowing(
    config,
    concerned.map(({ target }) => target.id),
  );
  const pages = namedPages(change, input.pages) ?? (concerned.length > 0 ? ofTargets : [DEFAULT_PAGE]);
  const audience = audienceOf(pages.map((id) => pageWith(config, id)));
  const id = store.incidents.open({
    id: reservedId,
    origin: 'declared',
    isAnnouncement: true,
    title,
    titleAudience: audience,
    pages,
    startedAt: now,
  });
  const targetKeys = concerned.map(({ row }) => row.key);
  const update = store.updates.add({
    incidentId: id,
    status: ANNOUNCED,
    message,
    at: now,
    createdAt: now,
    audience,
    targetKeys,
  });
  recomputeIncident(change, id);
  change.note(`Announced incident ${id}, "${title}"`);
  const hasImpact = Object.keys(targets).length > 0;
  return {
    id,
    updateId: update.id,
    mails: notify ? new Mailings(change).announceUpdate(update, 'Announcement') : 0,
    warnings: hasImpact ? ['An announcement has no impact, so its targets are not marked as failing.'] : [],
  };
}
