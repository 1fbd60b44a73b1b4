import type { ReactNode } from 'react';
import type { UnavailableView } from '@/lib/domain/views/console-types';
import { loadScreen } from '@/lib/domain/views/load';
import { Unavailable } from './view';

/** lib/routes/console/console.ts shows this in place of a screen. It has no address of its own. */
export default async function UnavailablePage(): Promise<ReactNode> {
  const view = await loadScreen<UnavailableView>();
  return <Unavailable {...view} />;
}
