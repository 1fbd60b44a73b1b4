import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { SubscribersView } from './screen';
import { Subscribers } from './view';

export default async function SubscribersPage(): Promise<ReactNode> {
  const view = await loadScreen<SubscribersView>();
  return <Subscribers {...view} />;
}
