import { Fragment, type ReactNode } from 'react';
import { SHOWN_FIELD, type KeyField } from '@/lib/domain/views/console-types';
import { Field, Kept, More, Select } from './form';

const FLAG_WORDS: Partial<Record<string, string>> = { true: 'Yes', false: 'No' };
const PROSE_KEYS = ['name', 'group', 'description', 'brand_name'];

function wordFor(choice: string): string {
  return FLAG_WORDS[choice] ?? choice;
}

function Input({ field }: { field: KeyField }): ReactNode {
  const { key, label, kind, choices, fallback, hint, isRequired, value } = field;
  const shared = { name: key, label, initial: value, ...(hint && { hint }) };
  if (kind === 'choice') {
    const none = fallback === null ? 'Not set' : `${wordFor(fallback)} (the default)`;
    const offered = choices.map((choice): [string, string] => [choice, wordFor(choice)]);
    return <Select {...shared} choices={[['', none], ...offered]} />;
  }
  return (
    <Field
      {...shared}
      {...((kind !== 'text' || value.includes('\n')) && { rows: 3 })}
      required={isRequired}
      autoComplete="off"
      autoCapitalize={PROSE_KEYS.includes(key) ? 'sentences' : 'none'}
    />
  );
}

/** The basic fields, and the others folded away. */
export function KeyFields({ fields }: { fields: KeyField[] }): ReactNode {
  const inputOf = (field: KeyField): ReactNode => (
    <Fragment key={field.key}>
      <Kept name={SHOWN_FIELD + field.key} initial={field.value} />
      <Input field={field} />
    </Fragment>
  );
  const others = fields.filter(({ isBasic }) => !isBasic);
  return (
    <>
      {fields.filter(({ isBasic }) => isBasic).map(inputOf)}
      {others.length > 0 && (
        <More summary="More settings" fields={others.map(({ key }) => key)}>
          {others.map(inputOf)}
        </More>
      )}
    </>
  );
}
