import type { ReactNode } from 'react';
import { IncidentListPage } from '@/components/pages/incident-list';
import { site } from '@/lib/status/handover';

interface Props {
  searchParams: Promise<{ before?: string }>;
}

export default async function Incidents({ searchParams }: Props): Promise<ReactNode> {
  const { before } = await searchParams;
  return <IncidentListPage initial={site().pages((pages) => pages.incidents(before))} />;
}
