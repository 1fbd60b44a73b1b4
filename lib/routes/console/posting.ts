// The forms that post to an incident: their fields, and the checks that can refuse them.
import { isDeepStrictEqual } from 'node:util';
import { ApiError } from '@/lib/base/core/errors';
import { isSubset } from '@/lib/base/core/lists';
import { listOf, parseJson } from '@/lib/base/core/text';
import { closesIncident, IMPACTS, type Impact } from '@/lib/base/core/types';
import { pageIdsShowing } from '@/lib/data/config/pages';
import type { Store } from '@/lib/data/store/store';
import { parseBody, REQUESTS } from '@/lib/domain/admin/requests';
import type { Change } from '@/lib/domain/admin/service';
import { IMPACT_FIELD, type FormValues, type Notice } from '@/lib/domain/views/console-types';
import type { Incident } from '@/lib/domain/views/incident';
import { pagesOfView } from '@/lib/domain/views/incidents';
import type { Service, StatusReader } from '@/lib/domain/views/reader';
import { field, type ScreenContext } from './screen';
import type { FormPosting } from './submitting';

const POSTED_ON_FALSE_ALARM: Notice = {
  like: 'degraded',
  text: 'Saved, but no visitor sees it, since this incident is marked as a false alarm. To show it, remove that mark below.',
};

/** A fingerprint that changes when the incident's number of updates or its time of resolution does. */
export function incidentFingerprint(store: Store, id: number): string {
  return `${store.updates.ofIncidents([id]).length} ${store.incidents.get(id)?.resolvedAt}`;
}

/** Each service has one field, `impact:` and its id. A script may also list ids in `down`, `partial` and `degraded`. */
export function impactsIn(formValues: FormValues): Record<string, Impact> {
  const listed = IMPACTS.toReversed().flatMap((impact) =>
    (formValues[impact] ?? []).map((id) => [id, impact] as const),
  );
  const chosen = Object.entries(formValues).flatMap(([name, values]) => {
    const impact = IMPACTS.find((each) => each === values?.[0]);
    return name.startsWith(IMPACT_FIELD) && impact
      ? [[name.slice(IMPACT_FIELD.length), impact] as const]
      : [];
  });
  return Object.fromEntries([...listed, ...chosen]);
}

/** The service that "Tell customers" was pressed for, if its pages are only some of the incident's. */
export function serviceWithFewerPages(
  reader: StatusReader,
  incident: Incident,
  targetId: string | null,
): Service | undefined {
  const service = [...incident.impacts.keys()].find(({ target }) => target.id === targetId);
  if (!service || incident.pages) return undefined;
  return isSubset(pagesOfView(reader, incident), pageIdsShowing(reader.config, [service.target.id]))
    ? undefined
    : service;
}

/** The ids of the pages that an update would go to, with the impact that the form has now. */
export function pagesOfUpdate(
  reader: StatusReader,
  incident: Incident,
  apart: Service | undefined,
  formValues: FormValues,
): string[] {
  const chosen = pageIdsShowing(reader.config, [
    ...Object.keys(impactsIn(formValues)),
    ...(apart ? [apart.target.id] : []),
  ]);
  const allowed = chosen.filter((id) => incident.pages?.includes(id) ?? true);
  return [...new Set([...(apart ? [] : pagesOfView(reader, incident)), ...allowed])];
}

/** Refuses a posting that went to a page which the form did not name. Otherwise it leads to the incident. */
export function afterPosting({ formValues }: ScreenContext): FormPosting['done'] {
  const named = parseJson(field(formValues, 'posts_to') ?? '');
  return ({ id, pages, warnings = [] }, { config, store }) => {
    const unnamed = Array.isArray(named)
      ? pages.map((page) => page.id).filter((page) => !named.includes(page))
      : [];
    if (unnamed.length === 0)
      return {
        done: warnings.length > 0 ? 'posted-failing' : 'posted',
        to: `/admin/incidents/${id}`,
        notice: store.incidents.get(id)?.falseAlarm ? POSTED_ON_FALSE_ALARM : undefined,
      };
    const where = config.pages.length > 0 ? `also go to ${listOf(unnamed)}` : 'be public';
    const message = `Nothing is posted yet: this update would ${where}. The title and earlier updates stay hidden there. If you mean that, post it again.`;
    throw new ApiError(409, 'wider', message);
  };
}

export function readUpdate(context: ScreenContext, draft: boolean): FormPosting {
  const { id, query, formValues } = context;
  const about = query.get('target');
  const input = parseBody(REQUESTS.NewUpdate, {
    status: field(formValues, 'status'),
    message: field(formValues, 'message'),
    targets: impactsIn(formValues),
    about: about ? [about] : undefined,
    notify: field(formValues, 'notify') !== undefined,
    draft,
  });
  const closes = closesIncident(input.status);
  const shownImpact = parseJson(field(formValues, 'shown_impact') ?? '{}');
  const isImpactSent = Object.keys(formValues).some(
    (name) => name.startsWith(IMPACT_FIELD) || IMPACTS.some((impact) => impact === name),
  );
  if (closes && isImpactSent && !isDeepStrictEqual(input.targets, shownImpact))
    throw new ApiError(
      400,
      'invalid_body',
      'Nothing was posted: resolving ends every impact, so it cannot change one. Post the change first, or undo it.',
    );
  const check = (change: Change): void => {
    const seen = field(formValues, 'seen');
    // The form has the status and the impact from when it was opened, so posting it would undo newer changes.
    if (!closes && seen !== undefined && seen !== incidentFingerprint(change.store, Number(id) || 0))
      throw new ApiError(
        409,
        'changed',
        'Nothing was posted: the incident has changed since you opened it. Read it below, check the status and the impact, and post again.',
      );
  };
  const posting = { kind: 'update', input: closes ? { ...input, targets: undefined } : input } as const;
  return { posting, check, done: afterPosting(context) };
}

/** The ids of the services that the form marks as failing. */
export function failingServiceIds(formValues: FormValues): string[] {
  return Object.keys(impactsIn(formValues));
}
