import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { ChangesView } from './screen';
import { Changes } from './view';

export default async function ChangesPage(): Promise<ReactNode> {
  const view = await loadScreen<ChangesView>();
  return <Changes {...view} />;
}
