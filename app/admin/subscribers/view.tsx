'use client';

import type { ReactNode } from 'react';
import { Action, ConfirmAction, Form } from '@/components/console/form';
import { PageSelect, usePages } from '@/components/console/pages';
import { FORM_CARD, Older, Rows, Search, Tag, Title } from '@/components/console/parts';
import { Link } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import { Moment } from '@/components/ui/time';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { capitalised } from '@/lib/base/core/text';
import type { SubscribersView } from './screen';

const SUSPENSIONS = { 'page-closed': 'Suspended: page was more open', lapsed: 'Suspended: login has ended' };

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
}: SubscribersView): ReactNode {
  const hasPages = usePages().length + formerPages.length > 0;
  const suspendedHint =
    suspended > 0
      ? ` ${suspended} of those who confirmed get no mail, until they log in and subscribe again.`
      : '';
  const disabledHint = byMail
    ? ''
    : ' Subscribing is off. To turn it on, set subscribers.enabled in the config.';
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
      <p className="text-muted -mt-2 mb-4 px-0.5 text-sm">{`${hasPages ? `On the page ${pageId}: ` : ''}${confirmed.toLocaleString('en')} confirmed, ${unconfirmed.toLocaleString('en')} not yet.${suspendedHint}${disabledHint}`}</p>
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
