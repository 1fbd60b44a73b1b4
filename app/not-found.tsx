import type { ReactNode } from 'react';
import { NotFoundPage } from '@/components/public/pages/not-found';
import { loadView } from '@/lib/domain/views/load';

export default function NotFound(): ReactNode {
  const view = loadView((pages) => ({ frame: pages.frame() }));
  return <NotFoundPage view={view} />;
}
