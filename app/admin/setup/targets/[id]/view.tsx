'use client';

import type { ReactNode } from 'react';
import { Action, Form } from '@/components/console/form';
import { KeyFields } from '@/components/console/key-fields';
import { FORM_CARD, Title } from '@/components/console/parts';
import type { EditTargetView } from './screen';

export function EditTarget({ id, name, type, version, fields }: EditTargetView): ReactNode {
  const hasSecret = fields.some(({ value }) => value.includes('***'));
  return (
    <>
      <Title aside={<p className="text-muted text-sm">{`Type: ${type} · id: ${id}`}</p>}>{name}</Title>
      <Form name="target" hidden={{ version }} className={FORM_CARD}>
        {hasSecret && <p className="hint">*** stands for a stored secret. Leave it as it is to keep that.</p>}
        <KeyFields fields={fields} />
        <div className="flex flex-wrap gap-2.5 max-sm:*:grow">
          <Action name="try">Try it</Action>
          <Action name="save" look="primary">
            Save
          </Action>
        </div>
      </Form>
      <Form name="remove" className="mt-6">
        <Action name="remove" look="danger">
          Remove this service
        </Action>
      </Form>
    </>
  );
}
