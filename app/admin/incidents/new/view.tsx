'use client';

import type { ReactNode } from 'react';
import { Choice, Field, Form, Kept, More, Notify, Submit } from '@/components/console/form';
import { Impacts, StatusChips } from '@/components/console/incident-fields';
import { PageChoices } from '@/components/console/pages';
import { FORM_CARD, MARKDOWN_HINT, Title } from '@/components/console/parts';
import { usePage } from '@/components/ui/context';
import type { DeclareView } from './screen';

function Templates({ names }: { names: string[] }): ReactNode {
  const { base } = usePage().brand;
  return (
    <div role="group" aria-label="Templates" className="flex flex-wrap items-center gap-2">
      {/* Enter in a field presses the form's first button, which must not be a template's. */}
      <button name="action" value="preview" tabIndex={-1} aria-hidden className="sr-only" />
      <Kept name="last_template" initial="" />
      <span className="hint">Start from</span>
      {names.map((name) => (
        <button
          key={name}
          name="action"
          value="template"
          formAction={`${base}/admin/incidents/new?${new URLSearchParams({ template: name })}`}
          formNoValidate
          className="button small"
        >
          {name}
        </button>
      ))}
    </div>
  );
}

export function Declare({ choices, templates, initial }: DeclareView): ReactNode {
  return (
    <>
      <Title>Declare an incident</Title>
      <Form name="declare" className={FORM_CARD}>
        {templates.length > 0 && <Templates names={templates} />}
        <Field
          name="title"
          label="Title"
          required
          initial={initial.title}
          placeholder="Card payments are failing"
          autoComplete="off"
        />
        <Field
          name="message"
          label="Message"
          required
          rows={4}
          initial={initial.message}
          hint={MARKDOWN_HINT}
        />
        <Impacts
          choices={choices}
          declared={initial.targets}
          hint="If one of them has an open automatic incident, this takes it over."
        />
        <PageChoices initial={null} />
        <StatusChips initial="investigating" />
        <More summary="It began earlier, or is over" fields={['started_at', 'resolved_at']}>
          <div className="grid gap-4 sm:grid-cols-2">
            <Field
              name="started_at"
              label="Start"
              type="datetime-local"
              hint={`In ${usePage().timezone}. Empty is now.`}
            />
            <Field
              name="resolved_at"
              label="End"
              type="datetime-local"
              hint="Empty while it goes on. With an end, nobody is mailed unless you tick the next box."
            />
          </div>
          <Notify name="notify_past" initial={false}>
            Tell subscribers although it is over
          </Notify>
        </More>
        <More summary="These services have an incident already" fields={['separate']}>
          <Choice look="tick" name="separate">
            This is another problem: declare it as separate
          </Choice>
        </More>
        <Submit>Publish</Submit>
      </Form>
    </>
  );
}
