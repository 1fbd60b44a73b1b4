'use client';

import type { ReactNode } from 'react';
import { Field, Form, More, Submit } from '@/components/console/form';
import { Affected } from '@/components/console/maintenance';
import { FORM_CARD, MARKDOWN_HINT, Title } from '@/components/console/parts';
import { usePage } from '@/components/ui/context';
import type { PlanView } from './screen';

export function Plan({ choices }: PlanView): ReactNode {
  const { timezone } = usePage();
  return (
    <>
      <Title>Plan maintenance</Title>
      <Form name="plan" className={FORM_CARD}>
        <Field name="title" label="Title" required placeholder="Database upgrade" autoComplete="off" />
        <Field name="message" label="Message" rows={3} hint={`Optional. ${MARKDOWN_HINT}`} />
        <Affected choices={choices} initial={[]} />
        <div className="grid gap-4 sm:grid-cols-3">
          <Field
            name="starts_at"
            label="Start"
            type="datetime-local"
            hint={`In ${timezone}. Empty is now.`}
          />
          <Field
            name="duration"
            label="Duration"
            autoCapitalize="none"
            autoComplete="off"
            hint="Such as 45m or 1h30m."
          />
          <Field name="ends_at" label="End" type="datetime-local" hint="In place of the duration." />
        </div>
        <More summary="It repeats" fields={['schedule']}>
          <Field
            name="schedule"
            label="Schedule"
            autoComplete="off"
            hint={`A cron expression in ${timezone}, in place of start and end. "55 2 * * SUN" is Sundays at 02:55.`}
          />
        </More>
        <Submit>Publish</Submit>
      </Form>
    </>
  );
}
