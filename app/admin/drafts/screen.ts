import { asDraft } from '@/lib/domain/drafts/posting';
import type { DraftItem } from '@/lib/domain/views/console-types';
import { draftItem } from '@/lib/routes/console/rows';
import type { Screen } from '@/lib/routes/console/screen';

export interface DraftsView {
  drafts: DraftItem[];
}

export const screen: Screen<DraftsView> = {
  role: 'editor',
  load: (reader) => ({ drafts: reader.store.drafts.all().map((row) => draftItem(reader, asDraft(row))) }),
};
