import { setImmediate as nextTurn } from 'node:timers/promises';
import { ApiError, notFound } from '@/lib/base/core/errors';
import { pageWith } from '@/lib/data/config/pages';
import { hasSubscribers } from '@/lib/data/config/sections/subscribers';
import { carryOut, placeOf, type Draft } from '@/lib/domain/drafts/posting';
import { mailOn, previewOf } from '@/lib/domain/drafts/preview';
import { mayPublish, publishDrafts } from '@/lib/domain/drafts/publish';
import { discardDraft, draftWith, reviseDraft } from '@/lib/domain/drafts/submit';
import type { Choices, DraftItem, Preview } from '@/lib/domain/views/console-types';
import { failingServiceIds } from '@/lib/routes/console/posting';
import { choicesOf, draftItem } from '@/lib/routes/console/rows';
import { field, type Screen, type ScreenContext } from '@/lib/routes/console/screen';
import { fileResponse } from '@/lib/routes/http/responses';
import { changesIn, fieldsOf, type DraftFields } from './editing';

export interface DraftView {
  draft: DraftItem;
  /** What publishing it now would do, or why it cannot be published. */
  trial: { preview: Preview; version: string } | { problem: string };
  mayPublish: boolean;
  fields: DraftFields;
  choices: Choices;
}

async function trialOf({ adminService }: ScreenContext, draft: Draft): Promise<DraftView['trial']> {
  // A dry run writes, so it must wait until the transaction in which the screen is read has ended.
  await nextTurn();
  try {
    return await adminService.dryRun((change) => {
      const {
        outcomes: [outcome],
        version = '',
      } = publishDrafts(change, undefined, [draft]);
      if (!outcome) throw notFound('draft with this id');
      return { preview: previewOf(change, draft.posting, outcome), version };
    });
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    return { problem: error.message };
  }
}

export const screen: Screen<DraftView> = {
  role: 'editor',
  async download({ adminService, id, query }) {
    const pageId = query.get('mail');
    if (pageId === null) return undefined;
    const mail = await adminService.dryRun((change) => {
      const draft = draftWith(change.store, id);
      const outcome = carryOut(change, draft.posting, placeOf(draft));
      return mailOn(change, pageWith(change.config, pageId), draft.posting, outcome);
    });
    return (
      mail &&
      fileResponse(
        { status: 200, type: 'text/html; charset=utf-8', body: Buffer.from(mail.html) },
        'mail.html',
      )
    );
  },
  async load(reader, context) {
    const draft = draftWith(reader.store, context.id);
    const fields = fieldsOf(reader, draft);
    const { impacts = [], concerned = [], window } = fields;
    const chosen = [
      ...impacts.map(([id]) => id),
      ...concerned,
      ...(window?.targets ?? []),
      ...failingServiceIds(context.formValues),
    ];
    return {
      draft: draftItem(reader, draft),
      mayPublish: mayPublish(reader, context.actor.identity, draft),
      fields,
      choices: choicesOf(reader, chosen),
      trial: await trialOf(context, draft),
    };
  },
  actions: {
    async publish({ adminService, actor, id, formValues }) {
      return adminService.change(actor, (change) => {
        const draft = draftWith(change.store, id);
        const { outcomes } = publishDrafts(
          change,
          actor.identity,
          [draft],
          field(formValues, 'version') ?? '',
        );
        const to = draft.subject === 'window' ? '/admin/maintenance' : `/admin/incidents/${outcomes[0]?.id}`;
        return { done: 'draft-published', to };
      });
    },
    async save(context) {
      const { adminService, actor, id } = context;
      await adminService.change(actor, (change) => {
        const draft = draftWith(change.store, id);
        reviseDraft(
          change,
          actor.identity,
          draft,
          changesIn(context, draft, hasSubscribers(change.config.subscribers)),
        );
      });
      return { done: 'drafted' };
    },
    async delete({ adminService, actor, id }) {
      await adminService.change(actor, (change) => discardDraft(change, draftWith(change.store, id)));
      return { done: 'deleted', to: '/admin/drafts' };
    },
  },
};
