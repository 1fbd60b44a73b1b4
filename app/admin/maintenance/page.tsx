import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { MaintenanceView } from './screen';
import { Maintenance } from './view';

export default async function MaintenancePage(): Promise<ReactNode> {
  const view = await loadScreen<MaintenanceView>();
  return <Maintenance {...view} />;
}
