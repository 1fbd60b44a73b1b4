import type { ReactNode } from 'react';
import { SubscribePage } from '@/components/public/pages/subscribe';
import { currentSubscribeStep, loadView } from '@/lib/domain/views/load';

interface Props {
  searchParams: Promise<{ kind?: string; incident?: string }>;
}

export default async function Subscribe({ searchParams }: Props): Promise<ReactNode> {
  const query = await searchParams;
  const view = loadView((pages) => pages.subscribe(currentSubscribeStep(), query));
  return <SubscribePage view={view} />;
}
