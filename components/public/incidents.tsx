import type { ReactNode } from 'react';
import { Message, usePage } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { Markdown } from '@/components/ui/prose';
import { Lasted, Moment } from '@/components/ui/time';
import { incidentPath } from '@/lib/base/core/paths';
import type { IncidentView, UpdateView } from '@/lib/domain/views/types';

export function Updates({ updates }: { updates: UpdateView[] }): ReactNode {
  const { t } = usePage();
  return (
    <ol className="space-y-3">
      {updates.map(({ status, at, body }, index) => (
        <li
          key={updates.length - index}
          className="border-line border-s-2 ps-3.5"
          data-key={updates.length - index}
        >
          <p>
            <strong className="me-0.5 font-semibold">{t(`update.${status}`)}</strong>{' '}
            <span className="text-muted text-sm">
              <Moment at={at} />
            </span>
          </p>
          {typeof body === 'string' ? <Markdown html={body} /> : <p>{t.text(body)}</p>}
        </li>
      ))}
    </ol>
  );
}

function Heading({ incident, as: Tag }: { incident: IncidentView; as: 'h2' | 'h3' }): ReactNode {
  const { id, title, startedAt, affectedSince, resolvedAt, isAnnouncement } = incident;
  const { t } = usePage();
  const duration = <Lasted from={affectedSince} to={resolvedAt} />;
  return (
    <div className="flex flex-wrap items-baseline justify-between gap-x-4">
      <Tag className="font-semibold">
        <Link to={incidentPath(id)} className="link">
          {t.text(title)}
        </Link>
      </Tag>
      <p className="text-muted text-sm">
        {(resolvedAt !== null || isAnnouncement) && <Moment at={startedAt} form="date" />}
        {!isAnnouncement &&
          (resolvedAt === null ? (
            <Message id="incident.ongoing" values={{ duration }} />
          ) : (
            <> · {duration}</>
          ))}
      </p>
    </div>
  );
}

export function OpenIncidents({ incidents }: { incidents: IncidentView[] }): ReactNode {
  const { t } = usePage();
  if (incidents.length === 0) return null;
  return (
    <div className="rows">
      {incidents.map((incident) => (
        <article key={incident.id} data-key={incident.id} className="space-y-3">
          <div>
            <Heading incident={incident} as="h2" />
            {incident.affected && (
              <p className="text-sm">
                {t('label.value', {
                  name: t(incident.isAnnouncement ? 'incident.concerns' : 'mail.affected'),
                  value: t.names(incident.affected),
                })}
              </p>
            )}
          </div>
          <Updates updates={incident.updates} />
        </article>
      ))}
    </div>
  );
}

/** `note` is a last row, such as "No other incidents". */
export function IncidentRows({
  incidents,
  note,
}: {
  incidents: IncidentView[];
  note?: string | false;
}): ReactNode {
  const { t } = usePage();
  return (
    <ul className="card rows">
      {incidents.map((incident) => (
        <li key={incident.id} data-key={incident.id}>
          <Heading incident={incident} as="h3" />
          <p className="text-muted mt-0.5 text-sm">
            {t('label.value', { name: t(`update.${incident.latest}`), value: t.text(incident.summary) })}
          </p>
        </li>
      ))}
      {note && <li className="text-muted text-sm">{note}</li>}
    </ul>
  );
}
