import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { PlanView } from './screen';
import { Plan } from './view';

export default async function PlanPage(): Promise<ReactNode> {
  const view = await loadScreen<PlanView>();
  return <Plan {...view} />;
}
