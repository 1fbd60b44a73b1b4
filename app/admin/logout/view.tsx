'use client';

import { use, type ReactNode } from 'react';
import { Form, FormContext } from '@/components/console/form';
import { FORM_CARD } from '@/components/console/parts';

export function Logout(): ReactNode {
  const { user } = use(FormContext);
  return (
    <Form name="logout" needs={null} className={FORM_CARD}>
      <h1 className="text-xl font-semibold tracking-tight">{`You are ${user?.name}`}</h1>
      {user?.by === 'proxy' ? (
        <p className="text-muted text-sm">Logins are handled by the proxy in front of this page.</p>
      ) : (
        <button className="button primary w-full">Log out</button>
      )}
    </Form>
  );
}
