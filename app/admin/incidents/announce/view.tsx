'use client';

import type { ReactNode } from 'react';
import { Field, Form, Submit } from '@/components/console/form';
import { Concerned } from '@/components/console/incident-fields';
import { PageChoices } from '@/components/console/pages';
import { FORM_CARD, MARKDOWN_HINT, Title } from '@/components/console/parts';
import type { AnnounceView } from './screen';

export function Announce({ choices }: AnnounceView): ReactNode {
  return (
    <>
      <Title>Make an announcement</Title>
      <Form name="announce" className={FORM_CARD}>
        <p className="hint">It marks no service as failing, and stays on the home page until you end it.</p>
        <Field
          name="title"
          label="Title"
          required
          placeholder="Please rotate your API keys"
          autoComplete="off"
        />
        <Field name="message" label="Message" required rows={6} hint={MARKDOWN_HINT} />
        <Concerned choices={choices} initial={[]} />
        <PageChoices initial={null} />
        <Submit>Publish</Submit>
      </Form>
    </>
  );
}
