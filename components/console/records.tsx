import type { ReactNode } from 'react';
import { Link } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import { StatusLabel } from '@/components/ui/status';
import { Moment } from '@/components/ui/time';
import { DELIVERY_STATES, type DeliveryState } from '@/lib/core/alert';
import { DEFAULT_PAGE } from '@/lib/core/pages';
import { capitalised, plural } from '@/lib/core/text';
import type { Status } from '@/lib/core/types';
import type { MailingItem, PageNamed } from '@/lib/views/console-types';
import { Action, ConfirmAction, Form } from './form';
import { PageSelect, usePages } from './pages';
import { FORM_CARD, Older, Rows, Search, Tag, Title } from './parts';

const STATES: Record<DeliveryState, { like: Status; word: string }> = {
  pending: { like: 'maintenance', word: 'waiting' },
  delivered: { like: 'up', word: 'delivered' },
  failed: { like: 'down', word: 'failed' },
  dropped: { like: 'unknown', word: 'dropped' },
};

const SUSPENSIONS = { 'page-closed': 'Suspended: page was more open', lapsed: 'Suspended: login has ended' };

function Retry({ action, id }: { action: string; id: number | null }): ReactNode {
  return (
    <Form name="retry" hidden={{ id: id ?? '' }} className="mt-2">
      <Action name={action} look="small">
        Retry now
      </Action>
    </Form>
  );
}

/** `more` leads to the failures that it does not list. */
function Mailing({ id, what, at, counts, failures, more }: MailingItem & { more?: ReactNode }): ReactNode {
  const stats = DELIVERY_STATES.flatMap((state) =>
    counts[state] ? `${counts[state]} ${STATES[state].word}` : [],
  );
  return (
    <li className="text-sm">
      <p className="text-[15px] font-semibold">{what}</p>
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

export function MailingFailures({ mailing }: PageNamed<'mailing'>): ReactNode {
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

export function Deliveries({
  deliveries,
  mailings,
  older,
  olderMailings,
}: PageNamed<'deliveries'>): ReactNode {
  return (
    <>
      <Title>Deliveries</Title>
      <Section title="Alerts">
        <Rows empty="No alert has been due yet.">
          {deliveries.map(({ id, what, channel, recipient, state, attempts, at, reply }) => (
            <li key={id} className="text-sm">
              <div className="flex items-start justify-between gap-4">
                <p className="min-w-0 text-[15px] font-semibold">{what}</p>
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

export function Subscribers({
  byMail,
  confirmed,
  unconfirmed,
  suspended,
  search,
  pageId,
  formerPages,
  subscribers,
  older,
}: PageNamed<'subscribers'>): ReactNode {
  const hasPages = usePages().length + formerPages.length > 0;
  const held =
    suspended > 0
      ? ` ${suspended} of those who confirmed get no mail, until they log in and subscribe again.`
      : '';
  const off = byMail ? '' : ' Subscribing is off. To turn it on, set subscribers.enabled in the config.';
  return (
    <>
      <Title
        aside={
          confirmed > 0 && (
            <Link
              to={`/admin/subscribers?format=csv${pageId === DEFAULT_PAGE ? '' : `&page=${encodeURIComponent(pageId)}`}`}
              className="button"
            >
              Export CSV
            </Link>
          )
        }
      >
        Subscribers
      </Title>
      <p className="text-muted -mt-2 mb-4 px-0.5 text-sm">{`${hasPages ? `On the page ${pageId}: ` : ''}${confirmed} confirmed, ${unconfirmed} not yet.${held}${off}`}</p>
      {(confirmed + unconfirmed > 0 || hasPages) && (
        <Search to="/admin/subscribers" label="Email address" search={search}>
          <PageSelect initial={pageId} more={formerPages} />
        </Search>
      )}
      <Rows empty={search ? 'No address matches.' : 'Nobody yet.'}>
        {subscribers.map(({ id, email, confirmedAt, suspension, services }) => (
          <li key={id}>
            <Form
              name="subscriber"
              hidden={{ id }}
              className="flex flex-wrap items-center justify-between gap-x-4"
            >
              <div className="min-w-0">
                <p className="font-semibold">
                  {email}
                  {confirmedAt === null && <Tag>Not confirmed</Tag>}
                  {suspension && <Tag>{SUSPENSIONS[suspension]}</Tag>}
                </p>
                <p className="text-muted text-sm">
                  {capitalised(services)}
                  {confirmedAt !== null && (
                    <>
                      {' '}
                      · since <Moment at={confirmedAt} form="date" />
                    </>
                  )}
                </p>
              </div>
              <ConfirmAction
                summary="Remove"
                warning="The address and its waiting mail are deleted. Only its owner can subscribe it again."
              >
                <Action name="remove" look="small danger">
                  Delete the address
                </Action>
              </ConfirmAction>
            </Form>
          </li>
        ))}
      </Rows>
      <Older before={older} />
      <Section title={hasPages ? `Import to ${pageId}` : 'Import'}>
        <Form name="import" hasFile className={FORM_CARD}>
          <label className="block">
            <span className="label">CSV file</span>
            <input type="file" name="file" required className="input" />
          </label>
          <p className="hint">
            With a column “email”, and optionally “services”. Add only people who agreed to get updates.
            Nobody is mailed, and nobody who left comes back.
          </p>
          <Action name="import">Import</Action>
        </Form>
      </Section>
    </>
  );
}

export function Changes({ changes, older }: PageNamed<'changes'>): ReactNode {
  return (
    <>
      <Title>Changes</Title>
      <Rows empty="Nothing has been changed through the console or the API.">
        {changes.map(({ id, at, credential, address, action }) => (
          <li key={id}>
            <p>{action}</p>
            <p className="text-muted text-sm">
              <Moment at={at} form="full" />
              {` · by ${credential}, from ${address}`}
            </p>
          </li>
        ))}
      </Rows>
      <Older before={older} />
    </>
  );
}
