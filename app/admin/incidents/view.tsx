'use client';

import type { ReactNode } from 'react';
import { ForEditors } from '@/components/console/form';
import { IncidentList } from '@/components/console/incidents';
import { Older, Title } from '@/components/console/parts';
import { Link } from '@/components/ui/link';
import type { IncidentsView } from './screen';

export function Incidents({ incidents, older }: IncidentsView): ReactNode {
  return (
    <>
      <Title
        aside={
          <ForEditors>
            <Link to="/admin/incidents/new" className="button primary">
              Declare incident
            </Link>
          </ForEditors>
        }
      >
        Incidents
      </Title>
      <IncidentList incidents={incidents} empty="None on record." />
      <Older before={older} />
    </>
  );
}
