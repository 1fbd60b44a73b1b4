import { headers } from 'next/headers';
import type { ReactNode } from 'react';
import { SubscribePage } from '@/components/pages/subscribe';
import { lentView, site } from '@/lib/status/handover';
import type { SubscribeView } from '@/lib/status/views';

export default async function Subscribe({
  searchParams,
}: {
  searchParams: Promise<{ sent?: string }>;
}): Promise<ReactNode> {
  const step = (await searchParams).sent ? ({ step: 'sent' } as const) : undefined;
  return (
    <SubscribePage
      view={lentView<SubscribeView>(await headers()) ?? site().pages((pages) => pages.subscribe(step))}
    />
  );
}
