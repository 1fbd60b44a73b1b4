import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { EditWindowView } from './screen';
import { EditWindow } from './view';

export default async function EditWindowPage(): Promise<ReactNode> {
  const view = await loadScreen<EditWindowView>();
  return <EditWindow {...view} />;
}
