import type { ReactNode } from 'react';
import { HistoryPage } from '@/components/public/pages/history';
import { loadView } from '@/lib/domain/views/load';

interface Props {
  searchParams: Promise<{ month?: string }>;
}

export default async function History({ searchParams }: Props): Promise<ReactNode> {
  const { month } = await searchParams;
  const view = loadView((pages) => pages.history(month));
  return <HistoryPage view={view} />;
}
