import { notFound } from 'next/navigation';
import type { ReactNode } from 'react';
import { IncidentPage } from '@/components/pages/incident';
import { site } from '@/lib/status/handover';

export default async function Incident({ params }: { params: Promise<{ id: string }> }): Promise<ReactNode> {
  const { id } = await params;
  return <IncidentPage initial={site().pages((pages) => pages.incident(id)) ?? notFound()} />;
}
