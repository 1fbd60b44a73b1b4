import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { EditTargetView } from './screen';
import { EditTarget } from './view';

export default async function EditTargetPage(): Promise<ReactNode> {
  const view = await loadScreen<EditTargetView>();
  return <EditTarget {...view} />;
}
