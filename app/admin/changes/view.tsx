'use client';

import type { ReactNode } from 'react';
import { Action, Form } from '@/components/console/form';
import { Older, Rows, Title } from '@/components/console/parts';
import { Moment } from '@/components/ui/time';
import type { ChangesView } from './screen';

export function Changes({ changes, older }: ChangesView): ReactNode {
  return (
    <>
      <Title>Changes</Title>
      <Rows empty="Nothing has been changed through the console or the API.">
        {changes.map(({ id, at, credential, address, action, details, canUndo }) => (
          <li key={id}>
            <p>{action}</p>
            {details.length > 0 && <p className="text-sm whitespace-pre-line">{details.join('\n')}</p>}
            <p className="text-muted text-sm">
              <Moment at={at} form="full" />
              {` · by ${credential}, from ${address}`}
            </p>
            {canUndo && (
              <Form name="undo" needs="admin" hidden={{ change: id }} className="mt-2">
                <Action name="undo" look="small" label={`Undo: ${action}`}>
                  Undo
                </Action>
              </Form>
            )}
          </li>
        ))}
      </Rows>
      <Older before={older} />
    </>
  );
}
