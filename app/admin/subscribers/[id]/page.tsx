import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { SubscriberView } from './screen';
import { Subscriber } from './view';

export default async function SubscriberPage(): Promise<ReactNode> {
  const view = await loadScreen<SubscriberView>();
  return <Subscriber {...view} />;
}
