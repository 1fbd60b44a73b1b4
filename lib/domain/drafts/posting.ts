// Every request that puts a person's words before customers. It is carried out at once, or stored as a draft.
import type { HiddenText } from '@/lib/base/core/audience';
import type { DraftRow } from '@/lib/data/store/drafts';
import { pagesOfStored, pagesShowingKeys } from '@/lib/data/store/incident-pages';
import type { StatusPage } from '@/lib/data/config/pages';
import type { Input } from '@/lib/domain/admin/requests';
import type { Change, Posted } from '@/lib/domain/admin/service';
import { addUpdate, declareIncident } from '@/lib/domain/incidents/changes';
import { changeIncident, correctUpdate } from '@/lib/domain/incidents/corrections';
import { incidentWith } from '@/lib/domain/incidents/lookup';
import { publishIncident } from '@/lib/domain/incidents/publish';
import { editMaintenance, planMaintenance, windowWith } from '@/lib/domain/maintenance/changes';
import { publishWindow } from '@/lib/domain/maintenance/publish';

/** It is stored as JSON, so a field that changes here needs a migration of the drafts. */
export type Posting =
  | { kind: 'incident'; input: Input<'NewIncident'> }
  | { kind: 'update'; input: Input<'NewUpdate'> }
  | { kind: 'incident-change'; input: Input<'IncidentChange'> }
  | { kind: 'update-change'; input: Input<'UpdateChange'> }
  | { kind: 'incident-publication'; input: Input<'IncidentPublication'> }
  | { kind: 'window'; input: Input<'NewMaintenance'> }
  | { kind: 'window-change'; input: Input<'MaintenanceChange'> }
  | { kind: 'window-publication'; input: Input<'MaintenancePublication'> };

export const POSTING_SUMMARIES: Record<Posting['kind'], string> = {
  incident: 'a new incident',
  update: 'an update',
  'incident-change': 'a new title',
  'update-change': 'a corrected update',
  'incident-publication': 'hidden text for more readers',
  window: 'new maintenance',
  'window-change': 'changed maintenance',
  'window-publication': 'hidden text for more readers',
};

/** The incident or window that a posting is about, and the update, as a request writes them. Empty for a new one. */
export interface Place {
  id: string;
  updateId?: string | undefined;
}

export type Draft = Omit<DraftRow, 'posting'> & { posting: Posting };

/** The cast is safe: only this folder writes the column. */
export function asDraft(row: DraftRow): Draft {
  return row as Draft;
}

export function placeOf({ subjectId, updateId }: Draft): Place {
  return { id: `${subjectId}`, updateId: `${updateId}` };
}

export function subjectOf({ kind }: Posting): DraftRow['subject'] {
  return kind.startsWith('window') ? 'window' : 'incident';
}

/** The words that a posting has. A publication has none of its own. */
export function wordsOf({ input }: Posting): { title: string | undefined; message: string | undefined } {
  return {
    title: 'title' in input && typeof input.title === 'string' ? input.title : undefined,
    message: 'message' in input ? input.message : undefined,
  };
}

export interface Outcome extends Posted {
  /** The pages that show the incident or the window afterwards. */
  pages: StatusPage[];
  /** The texts that became visible. */
  texts: HiddenText[];
}

function perform(
  change: Change,
  { kind, input }: Posting,
  { id, updateId = '' }: Place,
): Posted & { texts?: HiddenText[] } {
  const reservedId = Number(id) || undefined;
  const unmailed = { id: Number(id), mails: 0 };
  switch (kind) {
    case 'incident':
      return declareIncident(change, input, reservedId);
    case 'update':
      return addUpdate(change, id, input);
    case 'incident-change':
      changeIncident(change, id, input);
      return unmailed;
    case 'update-change':
      correctUpdate(change, id, updateId, input);
      return { ...unmailed, updateId: Number(updateId) };
    case 'incident-publication':
      return { ...unmailed, texts: publishIncident(change, id, input) };
    case 'window':
      return planMaintenance(change, input, reservedId);
    case 'window-change':
      return editMaintenance(change, id, input);
    case 'window-publication':
      return { ...unmailed, texts: publishWindow(change, windowWith(change, id), input) };
  }
}

function textsOf(posting: Posting, { id, updateId = 0 }: Posted, pages: string[]): HiddenText[] {
  const { title = '', message = '' } = wordsOf(posting);
  const texts: HiddenText[] =
    subjectOf(posting) === 'window'
      ? [{ kind: 'window', id, text: [title, message].filter(Boolean).join('\n\n'), pages }]
      : [
          { kind: 'title', id, text: title, pages },
          { kind: 'update', id: updateId, text: message, pages },
        ];
  return texts.filter(({ text }) => text);
}

export function carryOut(change: Change, posting: Posting, place: Place): Outcome {
  const posted = perform(change, posting, place);
  const pages =
    subjectOf(posting) === 'window'
      ? pagesShowingKeys(change, windowWith(change, `${posted.id}`).targetKeys)
      : pagesOfStored(change, incidentWith(change.store, posted.id));
  return {
    ...posted,
    pages,
    texts:
      posted.texts ??
      textsOf(
        posting,
        posted,
        pages.map(({ id }) => id),
      ),
  };
}
