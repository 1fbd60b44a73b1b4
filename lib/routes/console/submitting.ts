// The buttons of a form that posts words: publishing, saving a draft, and previewing.
import type { Change } from '@/lib/domain/admin/service';
import { carryOut, type Place, type Posting } from '@/lib/domain/drafts/posting';
import { previewOf } from '@/lib/domain/drafts/preview';
import { submit, type Submitted } from '@/lib/domain/drafts/submit';
import type { ActionResult, Screen, ScreenContext } from './screen';

/** `check` runs before the posting and `done` after it, in its transaction. Either may refuse it by throwing. */
export interface FormPosting {
  posting: Posting;
  place?: Place;
  check?(change: Change): void;
  /** As `check`, for what the user must confirm. A preview does not ask. */
  ask?(change: Change): void;
  done(submitted: Submitted, change: Change): ActionResult;
}

/** If the posting becomes a draft, the result leads to that draft. */
export function submitForm(
  { adminService, actor, id }: ScreenContext,
  { posting, place = { id }, check, ask, done }: FormPosting,
): Promise<ActionResult> {
  return adminService.change(actor, (change): ActionResult => {
    check?.(change);
    const submitted = submit(change, actor.identity, posting, place);
    // Only now, so that nobody confirms a form that is then refused. The question undoes the posting.
    ask?.(change);
    return submitted.draft
      ? { done: 'drafted', to: `/admin/drafts/${submitted.draft.id}` }
      : done(submitted, change);
  });
}

/** The actions behind `Submit`. `read` gets whether a draft was asked for. */
export function postingActions(
  read: (context: ScreenContext, draft: boolean) => FormPosting,
): Screen['actions'] {
  return {
    post: async (context) => submitForm(context, read(context, false)),
    draft: async (context) => submitForm(context, read(context, true)),
    async preview(context) {
      const { posting, place = { id: context.id }, check } = read(context, false);
      return context.adminService.dryRun((change): ActionResult => {
        check?.(change);
        return { preview: previewOf(change, posting, carryOut(change, posting, place)) };
      });
    },
  };
}
