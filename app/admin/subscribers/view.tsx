'use client';

import type { ReactNode } from 'react';
import { Action, Choice, Field, Form, More } from '@/components/console/form';
import { usePages } from '@/components/console/pages';
import { FORM_CARD, Older, Rows, Search, Title } from '@/components/console/parts';
import { SubscriberTags } from '@/components/console/subscribers';
import { Link } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import { Moment } from '@/components/ui/time';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { HOOK_NAMES, isHook, SUBSCRIBER_KINDS } from '@/lib/base/core/subscribers';
import { capitalised } from '@/lib/base/core/text';
import type { SubscribersView } from './screen';

function Adding(): ReactNode {
  return (
    <Form name="add" className={FORM_CARD}>
      <Field
        name="email"
        label="Email address"
        type="email"
        required
        autoComplete="off"
        hint="Add only someone who agreed to get updates. Nobody is mailed."
      />
      <More summary="Post to a chat room or a webhook of theirs" fields={['url']}>
        <div className="flex flex-wrap gap-2">
          {SUBSCRIBER_KINDS.map((kind) => (
            <Choice key={kind} type="radio" look="chip" name="kind" value={kind} initial={kind === 'email'}>
              {isHook(kind) ? HOOK_NAMES[kind] : 'Email'}
            </Choice>
          ))}
        </div>
        <Field name="url" label="Webhook URL" type="url" autoComplete="off" />
      </More>
      <Action name="add">Add</Action>
    </Form>
  );
}

function Importing(): ReactNode {
  return (
    <Form name="upload" hasFile className={FORM_CARD}>
      <label className="block">
        <span className="label">CSV file</span>
        <input type="file" name="file" required className="input" />
      </label>
      <p className="hint">
        With a column “email”, and optionally “services” and “language”. Add only people who agreed to get
        updates. Nobody is mailed, and nobody who left comes back.
      </p>
      <Choice look="tick" name="update">
        Give those who are subscribed already the file’s services and language
      </Choice>
      <Action name="upload">See what it would do</Action>
    </Form>
  );
}

/** Links and not a list to choose from, so that the page that is marked is always the one that the buttons act on. */
function PageLinks({ current, former }: { current: string; former: string[] }): ReactNode {
  const ids = new Set([DEFAULT_PAGE, ...usePages().map(({ id }) => id), ...former]);
  return (
    <nav aria-label="Pages" className="mb-5 flex flex-wrap gap-2">
      {[...ids].map((id) => (
        <Link
          key={id}
          to={`/admin/subscribers?${new URLSearchParams({ page: id })}`}
          aria-current={id === current ? 'page' : undefined}
          className={`button small ${id === current ? 'primary' : ''}`}
        >
          {former.includes(id) ? `${id} (removed)` : id}
        </Link>
      ))}
    </nav>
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
  upload,
  subscribers,
  older,
}: SubscribersView): ReactNode {
  const hasPages = usePages().length + formerPages.length > 0;
  const suspendedHint =
    suspended > 0 ? ` ${suspended} of those who confirmed ${suspended === 1 ? 'is' : 'are'} suspended.` : '';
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
      {hasPages && <PageLinks current={pageId} former={formerPages} />}
      <p className="text-muted -mt-2 mb-4 px-0.5 text-sm">{`${hasPages ? `On the page ${pageId}: ` : ''}${confirmed.toLocaleString('en')} confirmed, ${unconfirmed.toLocaleString('en')} not yet.${suspendedHint}${disabledHint}`}</p>
      {upload && (
        <Form name="import" hidden={{ upload: upload.id }} className={`${FORM_CARD} mb-4`}>
          <p className="max-h-96 overflow-y-auto text-sm whitespace-pre-line">{upload.summary}</p>
          <Action name="import" look="primary">
            Import
          </Action>
        </Form>
      )}
      {confirmed + unconfirmed > 0 && (
        <Search to="/admin/subscribers" label="Email address" search={search}>
          <input type="hidden" name="page" value={pageId} />
        </Search>
      )}
      <Rows empty={search ? 'No address matches.' : 'Nobody yet.'}>
        {subscribers.map(({ id, email, hook, confirmedAt, suspension, services }) => (
          <li key={id}>
            <p>
              <Link to={`/admin/subscribers/${id}`} className="link font-semibold">
                {email}
              </Link>
              <SubscriberTags confirmedAt={confirmedAt} suspension={suspension} />
            </p>
            <p className="text-muted text-sm">
              {[hook, capitalised(services)].filter(Boolean).join(' · ')}
              {confirmedAt !== null && (
                <>
                  {' '}
                  · since <Moment at={confirmedAt} form="date" />
                </>
              )}
            </p>
          </li>
        ))}
      </Rows>
      <Older before={older} />
      <Section title={hasPages ? `Add to ${pageId}` : 'Add'}>
        <Adding />
      </Section>
      <Section title={hasPages ? `Import to ${pageId}` : 'Import'}>
        <Importing />
      </Section>
    </>
  );
}
