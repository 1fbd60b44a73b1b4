// What an ICU message asks for, to check an operator's own wording.
import {
  isPluralElement,
  isSelectElement,
  parse,
  TYPE,
  type MessageFormatElement,
} from '@formatjs/icu-messageformat-parser';

/** Every element of a message, including those inside its choices. Throws if the message is not valid. */
export function elementsOf(source: string): MessageFormatElement[] {
  const flat = (elements: MessageFormatElement[]): MessageFormatElement[] =>
    elements.flatMap((each) => [
      each,
      ...(isPluralElement(each) || isSelectElement(each)
        ? Object.values(each.options).flatMap(({ value }) => flat(value))
        : []),
    ]);
  return flat(parse(source, { ignoreTag: true }));
}

/** A message with the argument `names` also gets `number`, so that any language can choose singular or plural. */
export function argumentsOf(source: string): string[] {
  const names = elementsOf(source).flatMap((each) =>
    each.type === TYPE.literal || each.type === TYPE.pound ? [] : each.value,
  );
  return [...new Set([...names, ...(names.includes('names') ? ['number'] : [])])].sort();
}
