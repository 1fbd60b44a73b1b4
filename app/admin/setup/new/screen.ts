import { randomBytes } from 'node:crypto';
import { checkers, type CheckType } from '@/checkers/registry';
import { targetFromAddress } from '@/lib/data/config/address';
import type { Config } from '@/lib/data/config/config';
import { EDITABLE_TYPES } from '@/lib/data/config/sections/edited';
import { siteUrl } from '@/lib/data/config/sections/server';
import { invalid, InvalidInput } from '@/lib/domain/admin/requests';
import { addingTarget } from '@/lib/domain/editing/edits';
import { editableOf, type Edit } from '@/lib/domain/editing/save';
import { SHOWN_FIELD, type FormValues, type KeyField } from '@/lib/domain/views/console-types';
import { saveConfirmed, tryEdit } from '@/lib/routes/console/editing';
import { changedKeys, fieldsOf } from '@/lib/routes/console/key-fields';
import { field, type Screen } from '@/lib/routes/console/screen';

export interface NewTargetView {
  types: string[];
  /** Null until an address or a link has chosen the type. */
  chosen: { type: string; fields: KeyField[] } | null;
}

function typeNamed(name: string | null | undefined): CheckType | undefined {
  return EDITABLE_TYPES.find((type) => type === name);
}

function editIn(formValues: FormValues): Edit {
  const type = typeNamed(field(formValues, 'type'));
  if (!type) throw invalid('type', 'is not one that can be added here.');
  // What the form was shown with is new too, such as the token that we have made.
  const typed = Object.entries(formValues).filter(([name]) => !name.startsWith(SHOWN_FIELD));
  return addingTarget({ type, ...changedKeys(fieldsOf(type, {}), Object.fromEntries(typed)) });
}

/** A type that others call gets a token from us, and a hint on where to call. */
function withToken(field: KeyField, type: CheckType, { server }: Config): KeyField {
  const { fedBy } = checkers[type];
  if (field.key !== 'token' || !fedBy) return field;
  const url = `${siteUrl(server)}/${fedBy === 'pings' ? 'ping' : 'inbound'}/`;
  const hint = `The address to call is ${url} followed by this token. Copy the token now, since it is not shown again.`;
  return { ...field, hint, isBasic: true, value: randomBytes(16).toString('hex') };
}

export const screen: Screen<NewTargetView> = {
  role: 'admin',
  load({ config }, { query, formValues }) {
    editableOf(config);
    const type = typeNamed(field(formValues, 'type') ?? query.get('type'));
    if (!type) return { types: EDITABLE_TYPES, chosen: null };
    const fields = fieldsOf(type, {}, config.targets).map((each) => withToken(each, type, config));
    return { types: EDITABLE_TYPES, chosen: { type, fields } };
  },
  actions: {
    async start(context) {
      const read = targetFromAddress(field(context.formValues, 'address') ?? '');
      if ('problem' in read) throw invalid('address', read.problem);
      const { name, ...keys } = read.keys;
      // The host is not offered as the name, since visitors see the name.
      const notice = await tryEdit(context, addingTarget({ name: `${name} (new)`, ...keys })).catch(
        (error: unknown) => {
          throw error instanceof InvalidInput ? invalid('address', error.problems[0]?.rule ?? '') : error;
        },
      );
      const values = Object.entries({ ...keys, form: 'target' }).map(([key, value]) => [key, [value]]);
      return { again: Object.fromEntries(values) as FormValues, notice };
    },
    try: async (context) => ({
      again: context.formValues,
      notice: await tryEdit(context, editIn(context.formValues)),
    }),
    async add(context) {
      await saveConfirmed(context, editIn(context.formValues), 'Add it to the page');
      return { done: 'target-added', to: '/admin' };
    },
  },
};
