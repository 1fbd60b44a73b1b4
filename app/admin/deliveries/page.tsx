import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { DeliveriesView } from './screen';
import { Deliveries } from './view';

export default async function DeliveriesPage(): Promise<ReactNode> {
  const view = await loadScreen<DeliveriesView>();
  return <Deliveries {...view} />;
}
