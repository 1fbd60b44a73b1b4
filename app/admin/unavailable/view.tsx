'use client';

import type { ReactNode } from 'react';
import { FORM_CARD, Title } from '@/components/console/parts';
import type { UnavailableView } from '@/lib/domain/views/console-types';

const TURNING_ON = 'server:\n  admin:\n    user: admin\n    password: "a long password"';

export function Unavailable(view: UnavailableView): ReactNode {
  if (view.cause === 'missing') return <Title>There is nothing at this address</Title>;
  if (view.cause === 'forbidden') return <Title>{`This page needs the role ${view.needed}`}</Title>;
  return (
    <div className={FORM_CARD}>
      <h1 className="text-xl font-semibold tracking-tight">The console is off</h1>
      <p>
        To turn it on, give server.admin a user and a password in the config file, or add people under auth.
        It takes effect when the file is saved.
      </p>
      <pre className="bg-idle-tint rounded-lg px-4 py-3 text-sm">{TURNING_ON}</pre>
    </div>
  );
}
