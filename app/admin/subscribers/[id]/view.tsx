'use client';

import type { ReactNode } from 'react';
import { Action, Choice, ConfirmAction, Field, Form } from '@/components/console/form';
import { FORM_CARD, NameOf, Offered, Title } from '@/components/console/parts';
import { SubscriberTags } from '@/components/console/subscribers';
import { languageName } from '@/components/ui/language-name';
import { Section } from '@/components/ui/section';
import { Moment } from '@/components/ui/time';
import { HOOK_NAMES, isHook } from '@/lib/base/core/subscribers';
import type { SubscriberView } from './screen';

function Editing({
  subscriber: { email, url, secret, services, language },
  languages,
  choices,
}: SubscriberView): ReactNode {
  return (
    <Form name="edit" className={FORM_CARD}>
      <Field
        name="email"
        label="Email address"
        type="email"
        required
        initial={email}
        autoComplete="off"
        hint="If you change an address, the links in earlier messages stop working."
      />
      {url && <Field name="url" label="Webhook URL" type="url" required initial={url} autoComplete="off" />}
      {secret && <p className="hint">{`Its messages are signed with ${secret}`}</p>}
      <div>
        <Offered name="services" choices={choices} legend="Services">
          {(target) => (
            <Choice
              look="tick"
              className="grow"
              name="services"
              value={target.id}
              initial={services?.includes(target.id) ?? false}
            >
              <span>
                <NameOf target={{ ...target, shownOn: undefined }} />
              </span>
            </Choice>
          )}
        </Offered>
        <Choice look="tick" className="mx-px mt-1 px-3" name="all" initial={services === null}>
          All services, unless some are ticked
        </Choice>
      </div>
      {languages.length > 1 && (
        <fieldset>
          <legend className="label">Language</legend>
          <div className="flex flex-wrap gap-2">
            {['', ...languages].map((tag) => (
              <Choice
                key={tag}
                type="radio"
                look="chip"
                name="language"
                value={tag}
                initial={tag === (language ?? '')}
              >
                {tag ? languageName(tag) : 'The page’s default'}
              </Choice>
            ))}
          </div>
        </fieldset>
      )}
      <Action name="save" look="primary">
        Save
      </Action>
    </Form>
  );
}

export function Subscriber(view: SubscriberView): ReactNode {
  const { subscriber, confirmedAt } = view;
  const { email, kind, page, incidents, suspended } = subscriber;
  const facts = [
    isHook(kind) ? HOOK_NAMES[kind] : 'By mail',
    `page ${page}`,
    ...incidents.map((id) => `follows incident ${id}`),
  ];
  return (
    <>
      <Title>{email}</Title>
      <p className="text-muted -mt-2 mb-4 px-0.5 text-sm">
        {facts.join(' · ')}
        {confirmedAt !== null && (
          <>
            {' '}
            · since <Moment at={confirmedAt} form="date" />
          </>
        )}
        <SubscriberTags confirmedAt={confirmedAt} suspension={suspended} />
      </p>
      {suspended === 'bounced' && (
        <Form name="resume" className={`${FORM_CARD} mb-3`}>
          <p className="text-sm">We no longer write to this address. Deliveries shows what it answered.</p>
          <Action name="resume">Write to it again</Action>
        </Form>
      )}
      {confirmedAt !== null && <Editing {...view} />}
      <Section title="Erase">
        <Form name="remove" className={FORM_CARD}>
          <ConfirmAction
            summary="Remove"
            warning="The address and its waiting messages are erased. You can add it again."
          >
            <Action name="remove" look="small danger">
              Erase the address
            </Action>
          </ConfirmAction>
          <ConfirmAction
            summary="Remove at its owner’s request"
            warning="The address and its waiting messages are erased. Only its owner can subscribe it again."
          >
            <Action name="remove-at-request" look="small danger">
              Erase it for good
            </Action>
          </ConfirmAction>
        </Form>
      </Section>
    </>
  );
}
