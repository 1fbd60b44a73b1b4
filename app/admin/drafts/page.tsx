import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { DraftsView } from './screen';
import { Drafts } from './view';

export default async function DraftsPage(): Promise<ReactNode> {
  const view = await loadScreen<DraftsView>();
  return <Drafts {...view} />;
}
