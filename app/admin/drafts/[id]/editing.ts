// The form that edits a draft: which fields it has, and what it changes in the draft's request.
import { isDeepStrictEqual } from 'node:util';
import { parseDuration } from '@/lib/base/core/duration';
import { parseJson } from '@/lib/base/core/text';
import { closesIncident, type Impact, type IncidentStatus } from '@/lib/base/core/types';
import { parseBody, REQUESTS } from '@/lib/domain/admin/requests';
import { wordsOf, type Draft } from '@/lib/domain/drafts/posting';
import { windowFields } from '@/lib/domain/drafts/submit';
import { latestImpacts } from '@/lib/domain/incidents/changes';
import type { StatusReader } from '@/lib/domain/views/reader';
import { impactsIn } from '@/lib/routes/console/posting';
import { changedTime, fieldTime, targetsIn } from '@/lib/routes/console/rows';
import { field, type ScreenContext } from '@/lib/routes/console/screen';

/** The form has a field for each that is set. */
export interface DraftFields {
  title?: string | undefined;
  message?: string | undefined;
  status?: IncidentStatus;
  isAnnouncement?: boolean;
  impacts?: [id: string, impact: Impact][];
  concerned?: string[];
  /** `targets` is null for all. A schedule has no `times`. */
  window?: { targets: string[] | null; times: { starts_at: string; ends_at: string } | null };
  notify?: boolean;
}

function declaredIn({ store, byKey }: StatusReader, incidentId: number): [string, Impact][] {
  const row = store.incidents.get(incidentId);
  return [...(row ? latestImpacts(store, row) : [])].flatMap(([key, impact]): [string, Impact][] => {
    const service = byKey.get(key);
    return service ? [[service.target.id, impact]] : [];
  });
}

export function fieldsOf(reader: StatusReader, { posting, subjectId }: Draft): DraftFields {
  const words = wordsOf(posting);
  const { kind, input } = posting;
  if (kind === 'incident') {
    const shared = { ...words, notify: input.notify ?? !input.resolved_at };
    const targets = input.targets ?? {};
    if (input.announcement)
      return { ...shared, concerned: [...(input.about ?? []), ...Object.keys(targets)] };
    return {
      ...shared,
      status: input.status ?? (input.resolved_at ? 'resolved' : 'investigating'),
      impacts: Object.entries(targets),
    };
  }
  if (kind === 'update') {
    const shared = { ...words, status: input.status, notify: input.notify };
    if (reader.store.incidents.get(subjectId)?.isAnnouncement) return { ...shared, isAnnouncement: true };
    return {
      ...shared,
      impacts: input.targets ? Object.entries(input.targets) : declaredIn(reader, subjectId),
    };
  }
  if (kind !== 'window') return words;
  const zone = reader.config.page.timezone;
  const from = Date.parse(input.starts_at ?? '');
  const to = input.ends_at ? Date.parse(input.ends_at) : from + (parseDuration(input.duration ?? '') ?? 0);
  const times = input.schedule ? null : { starts_at: fieldTime(from, zone), ends_at: fieldTime(to, zone) };
  return { ...words, notify: input.notify, window: { targets: input.targets ?? null, times } };
}

/** `hasNotify` says whether the form had the box for mailing subscribers. */
export function changesIn(context: ScreenContext, { posting }: Draft, hasNotify: boolean): object {
  const { formValues } = context;
  const { kind, input } = posting;
  const words = Object.fromEntries(
    ['title', 'message'].flatMap((name) => (formValues[name] ? [[name, field(formValues, name) ?? '']] : [])),
  );
  const notify = hasNotify ? { notify: field(formValues, 'notify') !== undefined } : {};
  const status = field(formValues, 'status');
  if (kind === 'incident') {
    const own = input.announcement
      ? { about: formValues.about, targets: {} }
      : { status, targets: impactsIn(formValues) };
    return parseBody(REQUESTS.NewIncident, { ...words, ...notify, ...own });
  }
  if (kind === 'update') {
    const update = parseBody(REQUESTS.NewUpdate, {
      ...words,
      notify: input.notify,
      ...notify,
      status,
      targets: impactsIn(formValues),
    });
    // An impact that was left alone must not undo what someone declares before this is published.
    const isImpactKept = isDeepStrictEqual(
      update.targets,
      parseJson(field(formValues, 'shown_impact') ?? '{}'),
    );
    const targets = isImpactKept ? input.targets : update.targets;
    return { ...update, targets: closesIncident(update.status) ? undefined : targets };
  }
  if (kind === 'window') {
    const times = input.schedule
      ? {}
      : { starts_at: changedTime(context, 'starts_at'), ends_at: changedTime(context, 'ends_at') };
    return windowFields(
      parseBody(REQUESTS.MaintenanceChange, {
        ...words,
        ...notify,
        ...times,
        targets: targetsIn(context) ?? null,
      }),
    );
  }
  if (kind === 'update-change') return parseBody(REQUESTS.UpdateChange, words);
  return parseBody(kind === 'window-change' ? REQUESTS.MaintenanceChange : REQUESTS.IncidentChange, words);
}
