import type { ReactNode } from 'react';
import { IncidentPage } from '@/components/public/pages/incident';
import { loadView } from '@/lib/domain/views/load';

interface Props {
  params: Promise<{ id: string }>;
}

export default async function Incident({ params }: Props): Promise<ReactNode> {
  const { id } = await params;
  const view = loadView((pages) => pages.incident(id));
  return <IncidentPage view={view} />;
}
