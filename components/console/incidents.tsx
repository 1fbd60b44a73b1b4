import type { ReactNode } from 'react';
import { Words } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { Lasted, Moment } from '@/components/ui/time';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { incidentPath } from '@/lib/base/core/paths';
import { namesOf, statusLabel } from '@/lib/base/core/text';
import type { IncidentItem } from '@/lib/domain/views/console-types';
import { ForEditors } from './form';
import { Rows, Tag } from './parts';

export function Tags({ incident }: { incident: IncidentItem }): ReactNode {
  return (
    <>
      {incident.isAnnouncement && <Tag>Announcement</Tag>}
      {incident.falseAlarm && <Tag>False alarm</Tag>}
      {!incident.shownOn.includes(DEFAULT_PAGE) && (
        <Tag>{incident.shownOn.length > 0 ? `On ${namesOf(incident.shownOn)}` : 'Private'}</Tag>
      )}
      {!incident.isWritten && <Tag>Automatic</Tag>}
    </>
  );
}

export function Times({
  incident: { startedAt, affectedSince, resolvedAt },
}: {
  incident: IncidentItem;
}): ReactNode {
  return (
    <>
      {resolvedAt === null ? (
        'Ongoing for '
      ) : (
        <>
          <Moment at={startedAt} /> ·{' '}
        </>
      )}
      <Lasted from={affectedSince} to={resolvedAt} />
    </>
  );
}

export function IncidentList({ incidents, empty }: { incidents: IncidentItem[]; empty: string }): ReactNode {
  return (
    <Rows empty={empty}>
      {incidents.map((incident) => (
        <li key={incident.id} className="flex flex-wrap items-center justify-between gap-x-4 gap-y-2">
          <div className="min-w-0 grow basis-72">
            <p>
              <Link to={`/admin${incidentPath(incident.id)}`} className="link font-semibold">
                <Words text={incident.title} />
              </Link>
              <Tags incident={incident} />
            </p>
            <p className="text-muted text-sm">
              <Times incident={incident} />
              {` · ${statusLabel(incident.latest)}. `}
              <Words text={incident.summary} />
            </p>
          </div>
          {incident.resolvedAt === null && !incident.falseAlarm && (
            <ForEditors>
              <Link to={`/admin${incidentPath(incident.id)}`} className="button small primary">
                Post update
              </Link>
            </ForEditors>
          )}
        </li>
      ))}
    </Rows>
  );
}
