import type { CheckType } from '@/checkers/registry';
import { targetFromAddress } from '@/lib/data/config/address';
import { EDITABLE_TYPES } from '@/lib/data/config/sections/edited';
import { invalid, InvalidInput } from '@/lib/domain/admin/requests';
import { addingTarget } from '@/lib/domain/editing/edits';
import { editableOf, type Edit } from '@/lib/domain/editing/save';
import type { FormValues, KeyField } from '@/lib/domain/views/console-types';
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
  return addingTarget({ type, ...changedKeys(fieldsOf(type, {}), formValues) });
}

export const screen: Screen<NewTargetView> = {
  role: 'admin',
  load({ config }, { query, formValues }) {
    editableOf(config);
    const type = typeNamed(field(formValues, 'type') ?? query.get('type'));
    return { types: EDITABLE_TYPES, chosen: type ? { type, fields: fieldsOf(type, {}) } : null };
  },
  actions: {
    async start(context) {
      const read = targetFromAddress(field(context.formValues, 'address') ?? '');
      if ('problem' in read) throw invalid('address', read.problem);
      const { name, ...keys } = read.keys;
      // The host may be the name of another target already, which is no reason not to try it.
      const notice = await tryEdit(context, addingTarget({ name: `${name} (new)`, ...keys })).catch(
        (error: unknown) => {
          throw error instanceof InvalidInput ? invalid('address', error.problems[0]?.rule ?? '') : error;
        },
      );
      const values = Object.entries({ ...read.keys, form: 'target' }).map(([key, value]) => [key, [value]]);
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
