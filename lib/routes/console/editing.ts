// What the screens under Setup share.
import { ApiError } from '@/lib/base/core/errors';
import { formatValue } from '@/lib/base/i18n/formats';
import { ChangedMeanwhile } from '@/lib/domain/editing/edits';
import { saveEdit, type Edit, type EditOutcome } from '@/lib/domain/editing/save';
import { tryOut } from '@/lib/domain/editing/try-out';
import { SHOWN_FIELD, type FormValues, type KeyField, type Notice } from '@/lib/domain/views/console-types';
import { assertConfirmed } from './questions';
import type { ScreenContext } from './screen';
import { VERDICTS } from './target-actions';

export const SETUP = '/admin/setup';

/** If customers would see a service come or go, the user is asked first, with `yes` on the button. */
export function saveConfirmed(
  { adminService, actor, formValues }: ScreenContext,
  edit: Edit,
  yes: string,
): Promise<EditOutcome> {
  return saveEdit(adminService, actor, edit, {
    approve: ({ consequences }) => assertConfirmed(formValues, consequences, { yes }),
  });
}

export async function tryEdit({ adminService, actor }: ScreenContext, edit: Edit): Promise<Notice> {
  const result = await tryOut(await saveEdit(adminService, actor, edit, { isDryRun: true }));
  if (!result)
    return {
      like: 'unknown',
      text: 'The settings are valid. This type has no check to try. Nothing is saved yet.',
    };
  const { status, latencyMs, reason, detail } = result;
  const took = formatValue(latencyMs, 'ms', 'en');
  return {
    like: status,
    text: `${VERDICTS[status]} It took ${took}. Nothing is saved yet.\n${reason ?? detail ?? ''}`.trim(),
  };
}

/** Makes a refusal for someone else's edit say what they have changed. The form then has the new version. */
export function withTheirChanges(
  error: unknown,
  present: readonly KeyField[],
  formValues: FormValues,
): unknown {
  if (!(error instanceof ChangedMeanwhile)) return error;
  const theirs = present
    .filter(({ key, value }) => value !== formValues[SHOWN_FIELD + key]?.[0]?.replaceAll('\r\n', '\n'))
    .map(({ label, value }) => `${label} is now ${value ? `“${value}”` : 'empty'}.`);
  const advice = 'Save again to add your changes. Theirs stay, unless you changed the same field.';
  return new ApiError(409, error.code, [error.message, ...theirs, advice].join('\n'));
}
