'use client';

import type { ReactNode } from 'react';
import { Action, Field, Form } from '@/components/console/form';
import { KeyFields } from '@/components/console/key-fields';
import { FORM_CARD, Title } from '@/components/console/parts';
import { Link } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import type { NewTargetView } from './screen';

function Start({ types }: { types: string[] }): ReactNode {
  return (
    <>
      <Form name="start" className={FORM_CARD}>
        <Field
          name="address"
          label="Address"
          required
          autoCapitalize="none"
          autoComplete="off"
          hint="Such as https://example.com, tcp://db.example.com:5432 or postgres://monitor@db.example.com/shop."
        />
        <Action name="start" look="primary">
          Try it
        </Action>
      </Form>
      <Section title="Or choose a type">
        <p className="hint mb-2 px-0.5">A “manual” service has no check: you say when it is down.</p>
        <div className="flex flex-wrap gap-2">
          {types.map((type) => (
            <Link key={type} to={`/admin/setup/new?type=${type}`} className="button small">
              {type}
            </Link>
          ))}
        </div>
      </Section>
    </>
  );
}

export function NewTarget({ types, chosen }: NewTargetView): ReactNode {
  return (
    <>
      <Title aside={chosen && <p className="text-muted text-sm">{`Type: ${chosen.type}`}</p>}>
        Add a service
      </Title>
      {chosen ? (
        <Form name="target" hidden={{ type: chosen.type }} className={FORM_CARD}>
          <KeyFields fields={chosen.fields} />
          <div className="flex flex-wrap gap-2.5 max-sm:*:grow">
            <Action name="try">Try it</Action>
            <Action name="add" look="primary">
              Add
            </Action>
          </div>
        </Form>
      ) : (
        <Start types={types} />
      )}
    </>
  );
}
