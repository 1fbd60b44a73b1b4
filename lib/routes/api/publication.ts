// What the routes of incidents and of maintenance share for publishing.
import * as z from 'zod';
import type { HiddenText } from '@/lib/base/core/audience';
import type { Actor, AdminService, Change } from '@/lib/domain/admin/service';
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
    dry_run: z.boolean(),
    texts: HIDDEN_TEXTS.describe('Texts, each with the pages that it becomes visible on.'),
  }),
);
export type PublicationBody = BodyOf<typeof PUBLICATION>;

export async function publishing(
  {
    adminService,
    actor,
    body,
  }: { adminService: AdminService; actor: Actor; body: { dry_run?: boolean | undefined } },
  publish: (change: Change) => HiddenText[],
): Promise<[number, () => PublicationBody]> {
  const { dry_run = false } = body;
  const texts = await (dry_run ? adminService.dryRun(publish) : adminService.change(actor, publish));
  return [200, () => ({ dry_run, texts })];
}
