import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { IncidentsView } from './screen';
import { Incidents } from './view';

export default async function IncidentsPage(): Promise<ReactNode> {
  const view = await loadScreen<IncidentsView>();
  return <Incidents {...view} />;
}
