// The errors that a form shows when its change was refused.
import type { ApiError } from '@/lib/base/core/errors';
import { InvalidInput, sentenceOf } from '@/lib/domain/admin/requests';
import { MARKED_FIELDS, type FormValues } from '@/lib/domain/views/console-types';
import type { Feedback } from './request';

/** A problem shows at its field. If the form has no such field, it shows above the form. */
export function feedbackOn(error: ApiError, formValues: FormValues): Feedback {
  if (!(error instanceof InvalidInput)) return { status: error.httpStatus, error: error.message };
  const marked = error.problems.filter(({ field }) => formValues[MARKED_FIELDS]?.includes(field));
  const others = error.problems.filter((problem) => !marked.includes(problem));
  const pointer = marked.length > 0 ? ['Nothing was changed. Correct what is marked below.'] : [];
  return {
    status: error.httpStatus,
    error: [...pointer, ...others.map(sentenceOf)].join(' '),
    fieldErrors: Object.fromEntries(marked.map(({ field, rule }) => [field, rule])),
  };
}
