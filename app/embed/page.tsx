import type { ReactNode } from 'react';
import { EmbedPage } from '@/components/public/pages/embed';
import { loadView } from '@/lib/domain/views/load';

export default function Embed(): ReactNode {
  const view = loadView((pages) => ({ frame: pages.frame() }));
  return <EmbedPage view={view} />;
}
