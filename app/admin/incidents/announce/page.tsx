import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { AnnounceView } from './screen';
import { Announce } from './view';

export default async function AnnouncePage(): Promise<ReactNode> {
  const view = await loadScreen<AnnounceView>();
  return <Announce {...view} />;
}
