import * as z from 'zod';
import { isoTime } from '@/lib/base/core/time-format';
import { asDraft, POSTING_SUMMARIES, wordsOf, type Draft } from '@/lib/domain/drafts/posting';
import { discardDraft, draftWith } from '@/lib/domain/drafts/submit';
import type { Route } from '@/lib/routes/http/route';
import { named, writeRoute, type BodyOf } from './define';

export const DRAFT = named(
  'Draft',
  z.object({
    id: z.int(),
    kind: z.enum(Object.keys(POSTING_SUMMARIES)),
    summary: z.string(),
    incident_id: z.int().nullable(),
    maintenance_id: z.int().nullable(),
    update_id: z.int().nullable().describe('A new update gets another id when it is published.'),
    title: z.string().nullable(),
    message: z.string().nullable(),
    written_by: z.string().describe('Who last changed it.'),
    written_at: z.iso.datetime(),
  }),
);
export type DraftBody = BodyOf<typeof DRAFT>;

export function draftBody({
  id,
  posting,
  subject,
  subjectId,
  updateId,
  writerName,
  writtenAt,
}: Draft): DraftBody {
  const { title = null, message = null } = wordsOf(posting);
  return {
    id,
    kind: posting.kind,
    summary: POSTING_SUMMARIES[posting.kind],
    incident_id: subject === 'incident' ? subjectId : null,
    maintenance_id: subject === 'window' ? subjectId : null,
    update_id: updateId,
    title,
    message,
    written_by: writerName,
    written_at: isoTime(writtenAt),
  };
}

export const draftRoutes: Route[] = [
  writeRoute({
    method: 'GET',
    role: 'editor',
    path: '/api/v1/drafts',
    summary: 'Drafts, oldest first',
    responses: { 200: named('Drafts', z.object({ drafts: z.array(DRAFT.schema) })) },
    handle: async () => [200, ({ store }) => ({ drafts: store.drafts.all().map(asDraft).map(draftBody) })],
  }),
  writeRoute({
    method: 'DELETE',
    role: 'editor',
    path: '/api/v1/drafts/{id}',
    summary: 'Discard a draft',
    responses: { 204: null },
    async handle({ adminService, actor, id }) {
      await adminService.change(actor, (change) => discardDraft(change, draftWith(change.store, id)));
      return [204];
    },
  }),
];
