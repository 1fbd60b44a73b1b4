import { pagesOf } from '@/lib/data/config/pages';
import { movingTarget, targetSubject } from '@/lib/domain/editing/edits';
import { saveEdit } from '@/lib/domain/editing/save';
import type { PageItem, TargetItem } from '@/lib/domain/views/console-types';
import type { Service } from '@/lib/domain/views/reader';
import { pageItem } from '@/lib/routes/console/rows';
import { field, type Screen } from '@/lib/routes/console/screen';

export type SetupItem = Pick<TargetItem, 'id' | 'name' | 'type' | 'group' | 'isPublic'>;

export interface SetupView {
  /** Null while editing is off. */
  file: string | null;
  edited: SetupItem[];
  /** The first of the main config's targets, and how many it has. */
  fixed: SetupItem[];
  fixedCount: number;
  pages: PageItem[];
}

const MAX_FIXED = 200;

function itemOf({ target: { id, name, type, group, public: isPublic } }: Service): SetupItem {
  return { id, name, type, group: group ?? null, isPublic };
}

export const screen: Screen<SetupView> = {
  role: 'admin',
  tab: { name: 'Setup', position: 65, isShown: ({ editable }) => editable !== undefined },
  load({ config, services }) {
    const fixedCount = services.length - (config.editable?.targetIds.length ?? 0);
    return {
      file: config.editable?.path ?? null,
      edited: services.slice(fixedCount).map(itemOf),
      fixed: services.slice(0, Math.min(fixedCount, MAX_FIXED)).map(itemOf),
      fixedCount,
      pages: pagesOf(config).map(pageItem),
    };
  },
  actions: {
    async move({ adminService, actor, formValues }) {
      const edit = movingTarget(
        targetSubject(field(formValues, 'id') ?? ''),
        field(formValues, 'before') ?? null,
      );
      await saveEdit(adminService, actor, edit);
      return { done: 'saved' };
    },
  },
};
