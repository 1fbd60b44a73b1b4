// Publishing drafts. With `incidents.approval`, whoever last changed a draft cannot publish it.
import { audienceOf, type HiddenText } from '@/lib/base/core/audience';
import { ApiError } from '@/lib/base/core/errors';
import { invalid, type Input } from '@/lib/domain/admin/requests';
import type { Change, Identity } from '@/lib/domain/admin/service';
import { digestOf } from '@/lib/domain/alerts/message';
import { closesIncident } from '@/lib/base/core/types';
import { carryOut, placeOf, type Draft, type Outcome, type Posting } from './posting';
import { draftsAbout, submit } from './submit';

export interface Publication {
  outcomes: Outcome[];
  texts: HiddenText[];
  /** For drafts: changes with their words, and with the pages that they would go to. */
  version?: string;
  /** Nothing was published, since another person must approve it. */
  awaitsApproval?: boolean;
}

export function mayPublish(
  { config }: Pick<Change, 'config'>,
  publisher: Identity,
  { writerId }: Draft,
): boolean {
  return !config.incidents.approval || publisher.id !== writerId;
}

function warningsAbout({ store }: Change, { posting, subjectId, writtenAt }: Draft): string[] {
  const resolvedAt = store.incidents.get(subjectId)?.resolvedAt ?? -Infinity;
  const reopens =
    posting.kind === 'update' && !closesIncident(posting.input.status) && resolvedAt >= writtenAt;
  return reopens
    ? ['The incident has ended since this was written. Publishing it opens the incident again.']
    : [];
}

/** `publisher` is undefined for a dry run. With `version`, nothing is published unless it is what that dry run showed. */
export function publishDrafts(
  change: Change,
  publisher: Identity | undefined,
  drafts: Draft[],
  version?: string,
): Publication {
  const own = publisher && drafts.find((draft) => !mayPublish(change, publisher, draft));
  if (own)
    throw new ApiError(403, 'needs_approval', `You wrote draft ${own.id}, so someone else must publish it.`);
  const outcomes = drafts.map((draft) => {
    const warnings = warningsAbout(change, draft);
    change.store.drafts.remove(draft.id);
    change.note(`Published draft ${draft.id}, which ${draft.writerName} wrote`);
    const outcome = carryOut(change, draft.posting, placeOf(draft));
    // Until it is published, a new update goes by its draft's id.
    const texts = outcome.texts.map((text) =>
      !publisher && text.kind === 'update' && draft.updateId ? { ...text, id: draft.updateId } : text,
    );
    return { ...outcome, texts, warnings: [...warnings, ...(outcome.warnings ?? [])] };
  });
  const shown = outcomes.map(({ pages, texts }) => [
    audienceOf(pages),
    texts.map(({ text, pages: on }) => [text, on]),
  ]);
  const present = digestOf([drafts.map(({ id, posting }) => [id, posting]), shown]);
  if (version !== undefined && version !== present)
    throw new ApiError(
      409,
      'changed',
      'Nothing was published: the draft or its pages have changed since you read it. Read it again.',
    );
  return { outcomes, texts: outcomes.flatMap(({ texts }) => texts), version: present };
}

/** The drafts that a request to publish means: those that it names, or else all of the incident or window. */
function draftsMeant(all: Draft[], { updates, title }: Input<'IncidentPublication'>): Draft[] {
  if (!updates && !title) return all;
  const ids = updates?.map(Number) ?? [];
  const meant = all.filter(({ updateId, posting: { kind } }) =>
    updateId !== null && ids.includes(updateId)
      ? true
      : title && (kind === 'incident' || kind === 'incident-change'),
  );
  if (meant.length > 0 && ids.some((id) => !meant.some(({ updateId }) => updateId === id)))
    throw invalid('updates', 'must name either drafts or earlier updates, not both.');
  return meant.length > 0 ? meant : all.filter(({ posting }) => posting.kind.endsWith('publication'));
}

/** A new incident can get its pages as it is published. With approval that would be a change that nobody else has seen. */
function onPages({ config }: Change, draft: Draft, pages: string[] | undefined): Draft {
  const { posting } = draft;
  if (!pages || posting.kind.endsWith('publication')) return draft;
  if (posting.kind !== 'incident' || config.incidents.approval)
    throw invalid('pages', `cannot be chosen for draft ${draft.id} as it is published. Leave it out.`);
  return { ...draft, posting: { kind: 'incident', input: { ...posting.input, pages } } };
}

/** What `publish` does in the API: it publishes drafts if there are any, and otherwise shows hidden text to more readers. */
export function publish(
  change: Change,
  publisher: Identity | undefined,
  posting: Extract<Posting, { kind: `${string}-publication` }>,
  id: string,
): Publication {
  const { dry_run, version, ...input } = posting.input;
  const subject = posting.kind === 'window-publication' ? 'window' : 'incident';
  const drafts = draftsMeant(draftsAbout(change.store, subject, id), input);
  if (drafts.length > 0)
    return publishDrafts(
      change,
      publisher,
      drafts.map((draft) => onPages(change, draft, input.pages)),
      version,
    );
  if (version !== undefined) throw new ApiError(409, 'changed', 'Nothing was published: the draft is gone.');
  const widening = { kind: posting.kind, input };
  const outcome = publisher
    ? submit(change, publisher, widening, { id })
    : carryOut(change, widening, { id });
  return { outcomes: [outcome], texts: outcome.texts, awaitsApproval: 'draft' in outcome };
}
