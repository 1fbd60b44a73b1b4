'use client';

import type { ReactNode } from 'react';
import { Action, Choice, Field, Form, Notify, TimeCorrection } from '@/components/console/form';
import { HiddenTexts } from '@/components/console/hidden-text';
import { Affected } from '@/components/console/maintenance';
import { FORM_CARD, MARKDOWN_HINT, Title } from '@/components/console/parts';
import type { EditWindowView } from './screen';

export function EditWindow({
  window: { running, over, schedule, fromConfig },
  initial,
  choices,
  hidden,
}: EditWindowView): ReactNode {
  const offersSeries = schedule && !fromConfig && !over;
  const notes = [
    schedule && !offersSeries && 'This changes only this one window of its schedule.',
    fromConfig && 'Your edit stands until its entry in the config changes.',
    running && 'A change of services applies from now on.',
    'If an added service shows on a further page, the title and the message stay hidden there until you publish them.',
    over && 'Reports show time that is added afterwards.',
  ];
  return (
    <>
      <Title>Edit maintenance</Title>
      <Form name="edit" className={FORM_CARD}>
        <p className="hint">{notes.filter(Boolean).join(' ')}</p>
        <Field name="title" label="Title" required initial={initial.title} autoComplete="off" />
        <Field
          name="message"
          label="Message"
          rows={3}
          initial={initial.message}
          hint={`Optional. ${MARKDOWN_HINT}`}
        />
        <Affected choices={choices} initial={initial.targets} />
        <div className="grid gap-4 sm:grid-cols-2">
          <TimeCorrection name="starts_at" label="Start" initial={initial.starts_at} />
          <TimeCorrection name="ends_at" label="End" initial={initial.ends_at} />
        </div>
        {offersSeries && (
          <fieldset>
            <legend className="label">Change</legend>
            <div className="flex flex-wrap gap-2">
              <Choice type="radio" look="chip" name="scope" value="one" initial>
                Only this window
              </Choice>
              <Choice type="radio" look="chip" name="scope" value="series">
                The whole series
              </Choice>
            </div>
          </fieldset>
        )}
        <Notify initial={initial.notify}>Mail subscribers about this window</Notify>
        <Action name="save" look="primary">
          Save
        </Action>
      </Form>
      <HiddenTexts texts={hidden} />
    </>
  );
}
