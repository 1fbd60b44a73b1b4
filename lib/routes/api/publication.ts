// What the routes of incidents and of maintenance share for posting and publishing.
import * as z from 'zod';
import type { Actor, AdminService } from '@/lib/domain/admin/service';
import type { Place, Posting } from '@/lib/domain/drafts/posting';
import { publish } from '@/lib/domain/drafts/publish';
import { submit } from '@/lib/domain/drafts/submit';
import { named, type BodyOf } from './define';

export const HIDDEN_TEXTS = z
  .array(
    z.object({
      kind: z.enum(['title', 'update', 'window']),
      id: z.int().describe('Of the incident, the update or the window.'),
      text: z.string(),
      pages: z.array(z.string()),
    }),
  )
  .describe('Texts, each with the pages that do not show it.');

export const WARNINGS = z.array(z.string()).optional().describe('Only in the answer to a change.');

export const PUBLICATION = named(
  'Publication',
  z.object({
    id: z
      .int()
      .describe('Of the incident or window. A draft that takes over an automatic incident gets its id.'),
    dry_run: z.boolean(),
    texts: HIDDEN_TEXTS.describe('Texts, each with the pages that it becomes visible on.'),
    mails: z.int().describe('How many subscribers are told.'),
    version: z
      .string()
      .optional()
      .describe('For drafts. Send it back to publish exactly what a dry run showed.'),
    awaits_approval: z.boolean().describe('Nothing was published, since someone else must approve it.'),
    warnings: WARNINGS,
  }),
);
export type PublicationBody = BodyOf<typeof PUBLICATION>;

interface Requester {
  adminService: AdminService;
  actor: Actor;
}

/** Returns the id of the incident or window, and what its answer should warn of. */
export async function submitting(
  { adminService, actor }: Requester,
  posting: Posting,
  place?: Place,
): Promise<{ id: number; warnings: string[] }> {
  const {
    id,
    draft,
    warnings = [],
  } = await adminService.change(actor, (change) => submit(change, actor.identity, posting, place));
  // A script that did not ask for a draft must learn that its words are not out.
  const isHeld = draft && adminService.site.config.incidents.approval;
  return {
    id,
    warnings: isHeld
      ? [...warnings, `Nothing is published until someone else approves draft ${draft.id}.`]
      : warnings,
  };
}

export async function publishing(
  { adminService, actor, id }: Requester & { id: string },
  posting: Parameters<typeof publish>[2],
): Promise<[number, () => PublicationBody]> {
  const { dry_run = false } = posting.input;
  const {
    texts,
    outcomes,
    version,
    awaitsApproval = false,
  } = await (dry_run
    ? adminService.dryRun((change) => publish(change, undefined, posting, id))
    : adminService.change(actor, (change) => publish(change, actor.identity, posting, id)));
  const mails = outcomes.reduce((sum, outcome) => sum + outcome.mails, 0);
  const warnings = outcomes.flatMap((outcome) => outcome.warnings ?? []);
  return [
    200,
    () => ({
      id: outcomes.at(-1)?.id ?? Number(id),
      dry_run,
      texts,
      mails,
      version,
      awaits_approval: awaitsApproval,
      ...(warnings.length > 0 && { warnings }),
    }),
  ];
}
