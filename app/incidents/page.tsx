import type { ReactNode } from 'react';
import { IncidentListPage } from '@/components/public/pages/incident-list';
import { loadView } from '@/lib/domain/views/load';

interface Props {
  searchParams: Promise<{ before?: string }>;
}

export default async function IncidentList({ searchParams }: Props): Promise<ReactNode> {
  const { before } = await searchParams;
  const view = loadView((pages) => pages.incidents(before));
  return <IncidentListPage view={view} />;
}
