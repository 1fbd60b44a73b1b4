import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { IncidentDetailsView } from './screen';
import { IncidentDetails } from './view';

export default async function IncidentPage(): Promise<ReactNode> {
  const view = await loadScreen<IncidentDetailsView>();
  return <IncidentDetails {...view} />;
}
