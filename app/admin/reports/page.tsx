import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { ReportsView } from './screen';
import { Reports } from './view';

export default async function ReportsPage(): Promise<ReactNode> {
  const view = await loadScreen<ReportsView>();
  return <Reports {...view} />;
}
