import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { OverviewView } from './screen';
import { Overview } from './view';

export default async function OverviewPage(): Promise<ReactNode> {
  const view = await loadScreen<OverviewView>();
  return <Overview {...view} />;
}
