import type { ReactNode } from 'react';
import { HomePage } from '@/components/pages/home';
import { site } from '@/lib/status/handover';

export default function Home(): ReactNode {
  return <HomePage initial={site().pages((pages) => pages.home())} />;
}
