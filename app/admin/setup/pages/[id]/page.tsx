import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { EditLookView } from './screen';
import { EditLook } from './view';

export default async function EditLookPage(): Promise<ReactNode> {
  const view = await loadScreen<EditLookView>();
  return <EditLook {...view} />;
}
