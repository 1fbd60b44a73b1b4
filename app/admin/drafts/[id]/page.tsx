import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { DraftView } from './screen';
import { DraftDetails } from './view';

export default async function DraftDetailsPage(): Promise<ReactNode> {
  const view = await loadScreen<DraftView>();
  return <DraftDetails {...view} />;
}
