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
            <div className="flex flex-wrap gap-2">
              <Link to="/admin/incidents/announce" className="button">
                Announce
              </Link>
              <Link to="/admin/incidents/new" className="button primary">
                Declare incident
              </Link>
            </div>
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
