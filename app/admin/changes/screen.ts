import { paged } from '@/lib/base/core/lists';
import { undoing } from '@/lib/domain/editing/edits';
import type { Paged } from '@/lib/domain/views/console-types';
import { saveConfirmed } from '@/lib/routes/console/editing';
import { beforeOf, field, type Screen } from '@/lib/routes/console/screen';

export interface ChangesView extends Paged {
  changes: {
    id: number;
    at: number;
    credential: string;
    address: string;
    action: string;
    details: string[];
    canUndo: boolean;
  }[];
}

const ROWS_PER_PAGE = 100;

export const screen: Screen<ChangesView> = {
  role: 'viewer',
  tab: { name: 'Changes', position: 70 },
  load({ store, config }, context) {
    const [rows, older] = paged(
      store.admin.changes(ROWS_PER_PAGE + 1, beforeOf(context)),
      ROWS_PER_PAGE,
      ({ id }) => id,
    );
    const changes = rows.map(({ undo, details, ...row }) => ({
      ...row,
      details: details ?? [],
      canUndo: undo !== null && config.editable !== undefined,
    }));
    return { changes, older };
  },
  actions: {
    async undo(context) {
      const edit = undoing(context.adminService.store, Number(field(context.formValues, 'change')) || 0);
      await saveConfirmed(context, edit, 'Yes, undo it');
      return { done: 'undone' };
    },
  },
};
