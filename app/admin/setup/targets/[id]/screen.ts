import { notFound } from '@/lib/base/core/errors';
import { changing, removingTarget, settingsOf, targetSubject } from '@/lib/domain/editing/edits';
import type { Edit } from '@/lib/domain/editing/save';
import type { KeyField } from '@/lib/domain/views/console-types';
import { saveConfirmed, SETUP, tryEdit, withTheirChanges } from '@/lib/routes/console/editing';
import { changedKeys, fieldsOf } from '@/lib/routes/console/key-fields';
import { field, type Screen, type ScreenContext } from '@/lib/routes/console/screen';

export interface EditTargetView {
  id: string;
  name: string;
  type: string;
  version: string;
  fields: KeyField[];
}

function viewOf({ adminService: { store, site }, id }: ScreenContext): EditTargetView {
  const subject = targetSubject(id);
  const { keys, version } = settingsOf(store, site.config, subject);
  const target = site.config.targets.find((each) => each.id === subject.id);
  if (!target) throw notFound('target with this id');
  return {
    id: target.id,
    name: target.name,
    type: target.type,
    version,
    fields: fieldsOf(target.type, keys, site.config.targets),
  };
}

async function withEdit<Result>(
  context: ScreenContext,
  work: (edit: Edit) => Promise<Result>,
): Promise<Result> {
  const { adminService, id, formValues } = context;
  const changes = changedKeys(viewOf(context).fields, formValues);
  try {
    return await work(changing(adminService.store, targetSubject(id), changes, field(formValues, 'version')));
  } catch (error) {
    throw withTheirChanges(error, viewOf(context).fields, formValues);
  }
}

export const screen: Screen<EditTargetView> = {
  role: 'admin',
  load: (_, context) => viewOf(context),
  actions: {
    try: async (context) => ({
      again: context.formValues,
      notice: await withEdit(context, (edit) => tryEdit(context, edit)),
    }),
    async save(context) {
      await withEdit(context, (edit) => saveConfirmed(context, edit, 'Yes, save it'));
      return { done: 'saved', to: SETUP };
    },
    async remove(context) {
      await saveConfirmed(context, removingTarget(targetSubject(context.id)), 'Yes, remove it');
      return { done: 'removed', to: SETUP };
    },
  },
};
