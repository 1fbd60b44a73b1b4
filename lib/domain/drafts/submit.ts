// Decides whether a posting is carried out or becomes a draft, and keeps the drafts.
import { ApiError, notFound } from '@/lib/base/core/errors';
import { isoTime } from '@/lib/base/core/time-format';
import type { Store } from '@/lib/data/store/store';
import { invalid, type Input } from '@/lib/domain/admin/requests';
import { rehearse, type Change, type Identity } from '@/lib/domain/admin/service';
import { withTemplate } from '@/lib/domain/incidents/templates';
import {
  asDraft,
  carryOut,
  placeOf,
  POSTING_SUMMARIES,
  subjectOf,
  wordsOf,
  type Draft,
  type Outcome,
  type Place,
  type Posting,
} from './posting';

const MAX_DRAFTS = 500;

/** With `draft`, nothing was published, and the rest says what publishing it now would do. */
export type Submitted = Outcome & { draft?: Draft };

export function draftsAbout(store: Store, subject: Draft['subject'], id: string | number): Draft[] {
  return store.drafts.about(subject, Number(id) || 0).map(asDraft);
}

/** The draft of an incident or a window that has never been published. */
export function unpublished(store: Store, subject: Draft['subject'], id: string | number): Draft | undefined {
  return draftsAbout(store, subject, id).find(({ posting }) => posting.kind === subject);
}

/** The draft that has this update's text, if the update has never been published. */
export function unpublishedUpdate(store: Store, { id, updateId }: Place): Draft | undefined {
  return draftsAbout(store, 'incident', id).find(
    (draft) => `${draft.updateId}` === updateId && draft.posting.kind !== 'update-change',
  );
}

export function draftWith(store: Store, id: string): Draft {
  const row = store.drafts.get(Number(id) || 0);
  if (!row) throw notFound('draft with this id');
  return asDraft(row);
}

/** Whether the posting would show customers words that they cannot read now. Times and other facts need no approval. */
function hasNewWords({ store }: Change, posting: Posting, { id, updateId }: Place): boolean {
  const { title, message } = wordsOf(posting);
  const differs = (present: { title?: string | null; message?: string } | undefined): boolean =>
    (title !== undefined && title !== present?.title) ||
    (message !== undefined && message !== present?.message);
  if (posting.kind === 'incident-change') return differs(store.incidents.get(Number(id)));
  if (posting.kind === 'update-change') return differs(store.updates.get(Number(updateId)));
  return posting.kind !== 'window-change' || differs(store.maintenance.get(Number(id)));
}

function withoutUndefined(fields: object): object {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

/** `fields` replace those of the draft's request. Whoever changes a draft becomes its writer. */
export function reviseDraft(change: Change, writer: Identity, draft: Draft, fields: object): Submitted {
  const posting = { ...draft.posting, input: { ...draft.posting.input, ...fields } } as Posting;
  const outcome = rehearse(change, (rehearsal) => carryOut(rehearsal, posting, placeOf(draft)));
  // A form that is saved as it was must not take the draft from its writer, who could then publish it alone.
  if (JSON.stringify(posting) === JSON.stringify(draft.posting))
    return { ...outcome, id: draft.subjectId, draft };
  const changes = { posting, writerId: writer.id, writerName: writer.name, writtenAt: change.now };
  change.store.drafts.change(draft.id, changes);
  change.note(`Changed draft ${draft.id}`);
  return { ...outcome, id: draft.subjectId, draft: { ...draft, ...changes } };
}

/** What the edit of a window changes in the request that plans it. */
export function windowFields({ extend_by, targets, series, ...rest }: Input<'MaintenanceChange'>): object {
  if (extend_by) throw invalid('extend_by', 'is not for a draft. Give "ends_at".');
  return {
    ...withoutUndefined(rest),
    ...(targets !== undefined && { targets: targets ?? undefined }),
    ...(rest.ends_at && { duration: undefined }),
  };
}

/** The draft that a posting edits, if it is about something that is not published yet, and the fields that it gives. */
function editOfDraft(
  store: Store,
  posting: Posting,
  place: Place,
): { draft: Draft; fields: object } | undefined {
  const { kind, input } = posting;
  const draft =
    kind === 'update-change'
      ? unpublishedUpdate(store, place)
      : unpublished(store, subjectOf(posting), place.id);
  if (!draft) return undefined;
  if (kind === 'window-change') return { draft, fields: windowFields(input) };
  if (kind === 'update-change' && input.at)
    throw invalid('at', 'is not for a draft, which gets the time at which it is published.');
  if (kind === 'update-change' || (kind === 'incident-change' && input.false_alarm === undefined))
    return { draft, fields: withoutUndefined(input) };
  throw new ApiError(409, 'draft', `Incident ${place.id} is a draft. Publish it first.`);
}

/** A template's words are fixed now. An incident that only waits for approval begins now, so that its wait counts too. */
function asStored({ config, now }: Change, posting: Posting): Posting {
  if (posting.kind !== 'incident') return posting;
  const input = withTemplate(config, posting.input);
  const beginsNow = !input.draft && !input.announcement && !input.started_at;
  return { kind: 'incident', input: beginsNow ? { ...input, started_at: isoTime(now) } : input };
}

function addDraft(change: Change, writer: Identity, posting: Posting, place: Place): Draft {
  const { store, now } = change;
  const { kind } = posting;
  if (store.drafts.count() >= MAX_DRAFTS)
    throw new ApiError(
      409,
      'too_many_drafts',
      `There are ${MAX_DRAFTS} drafts already. Publish or delete some first.`,
    );
  const subject = subjectOf(posting);
  const isNewUpdate = kind === 'incident' || kind === 'update';
  const row = store.drafts.add({
    subject,
    subjectId: kind === subject ? store.admin.reserveId(subject) : Number(place.id),
    updateId: isNewUpdate ? store.admin.reserveId('update') : Number(place.updateId) || null,
    posting: asStored(change, posting),
    writerId: writer.id,
    writerName: writer.name,
    writtenAt: now,
  });
  change.note(`Wrote draft ${row.id}, ${POSTING_SUMMARIES[kind]}`);
  return asDraft(row);
}

/** The one way in which the console and the API post words. */
export function submit(
  change: Change,
  writer: Identity,
  posting: Posting,
  place: Place = { id: '' },
): Submitted {
  const { store, config } = change;
  const edit = editOfDraft(store, posting, place);
  if (edit) return reviseDraft(change, writer, edit.draft, edit.fields);
  const isAsked = 'draft' in posting.input && posting.input.draft;
  if (!isAsked && !(config.incidents.approval && hasNewWords(change, posting, place)))
    return carryOut(change, posting, place);

  const outcome = rehearse(change, (rehearsal) => carryOut(rehearsal, posting, place));
  if (posting.kind.endsWith('publication') && outcome.texts.length === 0) return outcome;
  const isSameEdit = ({ posting: { kind }, updateId }: Draft): boolean =>
    kind === posting.kind && kind.endsWith('change') && updateId === (Number(place.updateId) || null);
  const earlier = draftsAbout(store, subjectOf(posting), place.id).find(isSameEdit);
  if (earlier) return reviseDraft(change, writer, earlier, withoutUndefined(posting.input));
  const draft = addDraft(change, writer, posting, place);
  return { ...outcome, id: draft.subjectId, draft };
}

export function discardDraft({ store, note }: Change, { id }: Draft): void {
  store.drafts.remove(id);
  note(`Deleted draft ${id}`);
}
