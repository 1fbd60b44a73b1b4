'use client';

import type { ReactNode } from 'react';
import { ForEditors } from '@/components/console/form';
import { WindowList } from '@/components/console/maintenance';
import { Older, Title } from '@/components/console/parts';
import { Link } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import type { MaintenanceView } from './screen';

export function Maintenance({ ahead, past, older }: MaintenanceView): ReactNode {
  return (
    <>
      <Title
        aside={
          <ForEditors>
            <Link to="/admin/maintenance/new" className="button primary">
              Plan maintenance
            </Link>
          </ForEditors>
        }
      >
        Maintenance
      </Title>
      <WindowList windows={ahead} empty="None is planned." />
      <Section title="Past">
        <WindowList windows={past} empty="None on record." />
        <Older before={older} />
      </Section>
    </>
  );
}
