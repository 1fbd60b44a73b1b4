import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { TargetView } from './screen';
import { Target } from './view';

export default async function TargetPage(): Promise<ReactNode> {
  const view = await loadScreen<TargetView>();
  return <Target {...view} />;
}
