import { paged } from '@/lib/base/core/lists';
import type { Paged } from '@/lib/domain/views/console-types';
import { beforeOf, type Screen } from '@/lib/routes/console/screen';

export interface ChangesView extends Paged {
  changes: { id: number; at: number; credential: string; address: string; action: string }[];
}

const ROWS_PER_PAGE = 100;

export const screen: Screen<ChangesView> = {
  role: 'viewer',
  tab: { name: 'Changes', position: 70 },
  load({ store }, context) {
    const [rows, older] = paged(
      store.admin.changes(ROWS_PER_PAGE + 1, beforeOf(context)),
      ROWS_PER_PAGE,
      ({ id }) => id,
    );
    return { changes: rows, older };
  },
};
