import type { ReactNode } from 'react';
import { Section } from '@/components/ui/section';
import { StatusLabel } from '@/components/ui/status';
import type { InstanceItem } from '@/lib/base/core/standby';
import type { Status } from '@/lib/base/core/types';
import { Rows } from './parts';

const LOOKS: Record<InstanceItem['state'], { status: Status; label: string }> = {
  active: { status: 'up', label: 'Active' },
  starting: { status: 'unknown', label: 'Taking over' },
  ready: { status: 'up', label: 'Ready' },
  not_ready: { status: 'degraded', label: 'Not ready' },
  unreachable: { status: 'down', label: 'Unreachable' },
};

export function Instances({ instances }: { instances: InstanceItem[] }): ReactNode {
  return (
    <Section title="Instances">
      <Rows empty="None.">
        {instances.map(({ address, state, version, reason }) => (
          <li key={address}>
            <div className="flex items-start justify-between gap-4">
              <h3 className="min-w-0 font-semibold">{address}</h3>
              <StatusLabel {...LOOKS[state]} />
            </div>
            {version && <p className="text-muted text-sm">Version {version}</p>}
            {reason && <p className="text-sm">{reason}</p>}
          </li>
        ))}
      </Rows>
    </Section>
  );
}
