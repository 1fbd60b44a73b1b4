// The text of an automatic incident. The text is made on each read, so a target that becomes private leaves no trace.
import type { Impact } from '@/lib/base/core/types';
import { named, phrase, type MessageKey, type Phrase } from './text';

type Suffix<Key> = Key extends `automatic.${infer Rest}` ? Rest : never;
export type Sentence = Exclude<Suffix<MessageKey>, `title.${string}` | 'over'>;

/** Empty if there are no names. */
export function automaticMessage(kind: Sentence, names: readonly string[]): Phrase[] {
  return names.length > 0 ? phrase(`automatic.${kind}`, named(names)) : [];
}

/** For the start of an outage. We do not check a provider's service ourselves, so we only pass on what it reports. */
export function failureMessage(
  kind: 'began' | 'partial' | 'degraded' | 'relapse',
  services: readonly { name: string; type: string }[],
): Phrase[] {
  const namesOf = (isVendor: boolean): string[] =>
    services.filter(({ type }) => (type === 'vendor') === isVendor).map(({ name }) => name);
  return [...automaticMessage(kind, namesOf(false)), ...automaticMessage('vendor', namesOf(true))];
}

export function automaticTitle(names: readonly string[], impact: Impact): Phrase[] {
  const kind = impact === 'down' ? 'title' : (`title.${impact}` as const);
  return names.length > 2
    ? phrase(`automatic.${kind}.counted`, { count: names.length })
    : phrase(`automatic.${kind}.named`, named(names));
}
