import type { ReactNode } from 'react';
import { ServicePage } from '@/components/public/pages/service';
import { loadView } from '@/lib/domain/views/load';

interface Props {
  params: Promise<{ id: string }>;
  searchParams: Promise<{ range?: string; month?: string }>;
}

export default async function Service({ params, searchParams }: Props): Promise<ReactNode> {
  const { id } = await params;
  const { range, month } = await searchParams;
  const view = loadView((pages) => pages.service(decodeURIComponent(id), range, month));
  return <ServicePage view={view} />;
}
