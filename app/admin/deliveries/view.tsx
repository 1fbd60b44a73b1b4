'use client';

import type { ReactNode } from 'react';
import { Action, Form } from '@/components/console/form';
import { Older, Rows, Title } from '@/components/console/parts';
import { Link } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import { StatusLabel } from '@/components/ui/status';
import { Moment } from '@/components/ui/time';
import { DELIVERY_STATES, type DeliveryState } from '@/lib/base/core/alert';
import { capitalised, plural } from '@/lib/base/core/text';
import type { Status } from '@/lib/base/core/types';
import type { MailingItem } from '@/lib/domain/views/console-types';
import type { DeliveriesView, LatestDeliveries } from './screen';

const STATES: Record<DeliveryState, { like: Status; word: string }> = {
  pending: { like: 'maintenance', word: 'waiting' },
  delivered: { like: 'up', word: 'delivered' },
  failed: { like: 'down', word: 'failed' },
  dropped: { like: 'unknown', word: 'dropped' },
};

function Retry({ action, id }: { action: string; id: number | null }): ReactNode {
  return (
    <Form name="retry" hidden={{ id: id ?? '' }} className="mt-2">
      <Action name={action} look="small">
        Retry now
      </Action>
    </Form>
  );
}

/** `more` is a link to the failures that are not listed here. */
function Mailing({ id, what, at, counts, failures, more }: MailingItem & { more?: ReactNode }): ReactNode {
  const stats = DELIVERY_STATES.flatMap((state) =>
    counts[state] ? `${counts[state]} ${STATES[state].word}` : [],
  );
  return (
    <li className="text-sm">
      <p className="text-[0.9375rem] font-semibold">{what}</p>
      <p className="text-muted">
        {stats.join(', ')}
        {at !== null && (
          <>
            {' '}
            · <Moment at={at} />
          </>
        )}
      </p>
      {failures.map(({ id: deliveryId, to, state, reply }) => (
        <p key={deliveryId}>{`${to}, ${STATES[state].word}: ${reply}`}</p>
      ))}
      {more}
      {failures.length > 0 && <Retry action="retry-mailing" id={id} />}
    </li>
  );
}

function MailingFailures({ mailing }: { mailing: MailingItem }): ReactNode {
  return (
    <>
      <Title>Mail that has not arrived</Title>
      <ul className="card rows">
        <Mailing {...mailing} />
      </ul>
      <Older before={mailing.olderFailures} />
    </>
  );
}

function Latest({ deliveries, mailings, older, olderMailings }: LatestDeliveries): ReactNode {
  return (
    <>
      <Title>Deliveries</Title>
      <Section title="Alerts">
        <Rows empty="No alert has been due yet.">
          {deliveries.map(({ id, what, channel, recipient, state, attempts, at, reply }) => (
            <li key={id} className="text-sm">
              <div className="flex items-start justify-between gap-4">
                <p className="min-w-0 text-[0.9375rem] font-semibold">{what}</p>
                <StatusLabel status={STATES[state].like} label={capitalised(STATES[state].word)} />
              </div>
              <p className="text-muted">
                {`${channel}${recipient.includes('@') ? `, ${recipient}` : ''} · ${plural(attempts, 'attempt')} · `}
                <Moment at={at} />
              </p>
              {reply && <p>{reply}</p>}
              {(state === 'failed' || (state === 'pending' && attempts > 0)) && (
                <Retry action="retry" id={id} />
              )}
            </li>
          ))}
        </Rows>
        <Older before={older} />
      </Section>
      {mailings.length > 0 && (
        <Section title="Mail to subscribers">
          <ul className="card rows">
            {mailings.map((mailing) => (
              <Mailing
                key={mailing.id}
                {...mailing}
                more={
                  mailing.olderFailures !== null && (
                    <Link to={`/admin/deliveries?mailing=${mailing.id ?? ''}`} className="quiet-link">
                      All that have not arrived
                    </Link>
                  )
                }
              />
            ))}
          </ul>
          <Older before={olderMailings} name="mailings_before" />
        </Section>
      )}
    </>
  );
}

export function Deliveries(view: DeliveriesView): ReactNode {
  return 'mailing' in view ? <MailingFailures {...view} /> : <Latest {...view} />;
}
