import type { ReactNode } from 'react';
import { HomePage } from '@/components/public/pages/home';
import { loadView } from '@/lib/domain/views/load';

export default function Home(): ReactNode {
  const view = loadView((pages) => pages.home());
  return <HomePage view={view} />;
}
