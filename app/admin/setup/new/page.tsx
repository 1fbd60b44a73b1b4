import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { NewTargetView } from './screen';
import { NewTarget } from './view';

export default async function NewTargetPage(): Promise<ReactNode> {
  const view = await loadScreen<NewTargetView>();
  return <NewTarget {...view} />;
}
