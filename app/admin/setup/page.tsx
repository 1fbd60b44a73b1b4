import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { SetupView } from './screen';
import { Setup } from './view';

export default async function SetupPage(): Promise<ReactNode> {
  const view = await loadScreen<SetupView>();
  return <Setup {...view} />;
}
