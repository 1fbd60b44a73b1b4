// Text that is not yet translated: a catalogue's key, and the values for it. Views return text in this form.
import type english from './catalogues/en.json';

export type MessageKey = keyof typeof english;
export type Messages = Record<MessageKey, string>;

/** `names` is formatted as a list. `others` is how many more the list mentions at its end. */
export type Values = Record<string, string | number | string[]>;

export interface Phrase {
  key: MessageKey;
  values?: Values;
}

/** What an operator wrote, or sentences of ours. */
export type Text = string | Phrase[];

export function phrase(key: MessageKey, values?: Values): Phrase[] {
  return [values ? { key, values } : { key }];
}

/** The values for a list of services: all of them, or the first few and how many more. */
export function named(names: readonly string[], max = 6): { names: string[]; others: number } {
  const count = names.length > max ? max - 1 : names.length;
  return { names: names.slice(0, count), others: names.length - count };
}
