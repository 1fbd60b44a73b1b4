'use client';

import type { ReactNode } from 'react';
import { Older, Rows, Title } from '@/components/console/parts';
import { Moment } from '@/components/ui/time';
import type { ChangesView } from './screen';

export function Changes({ changes, older }: ChangesView): ReactNode {
  return (
    <>
      <Title>Changes</Title>
      <Rows empty="Nothing has been changed through the console or the API.">
        {changes.map(({ id, at, credential, address, action }) => (
          <li key={id}>
            <p>{action}</p>
            <p className="text-muted text-sm">
              <Moment at={at} form="full" />
              {` · by ${credential}, from ${address}`}
            </p>
          </li>
        ))}
      </Rows>
      <Older before={older} />
    </>
  );
}
