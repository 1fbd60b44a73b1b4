import type { ReactNode } from 'react';
import { SubscribePage } from '@/components/public/pages/subscribe';
import { currentSubscribeStep, loadView } from '@/lib/domain/views/load';

export default function Subscribe(): ReactNode {
  const view = loadView((pages) => pages.subscribe(currentSubscribeStep()));
  return <SubscribePage view={view} />;
}
