// Asks the user before a form is carried out. It needs no JavaScript: the answer is the same form, sent again.
import { digestOf } from '@/lib/domain/alerts/message';
import { CONFIRMED_FIELD, type FormValues, type Question } from '@/lib/domain/views/console-types';

export class Unconfirmed extends Error {
  constructor(readonly question: Question) {
    super('The user has not confirmed this yet.');
  }
}

/** Throws unless the user has confirmed each of `texts` in just these words. */
export function assertConfirmed(
  formValues: FormValues,
  texts: readonly string[],
  buttons: Omit<Question, 'points'>,
): void {
  const points = texts.map((text) => ({ id: digestOf([text]), text }));
  if (!points.every(({ id }) => formValues[CONFIRMED_FIELD]?.includes(id)))
    throw new Unconfirmed({ points, ...buttons });
}
