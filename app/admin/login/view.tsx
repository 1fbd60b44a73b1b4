'use client';

import type { ReactNode } from 'react';
import { Field, Form } from '@/components/console/form';
import { FORM_CARD } from '@/components/console/parts';
import { Link } from '@/components/ui/link';
import type { LoginView } from '@/lib/domain/views/console-types';

export function Login({ next, unsavedForm, hasPasswords, hasProvider }: LoginView): ReactNode {
  return (
    <Form name="login" needs={null} hidden={{ next, unsavedForm }} className={FORM_CARD}>
      <h1 className="text-xl font-semibold tracking-tight">Log in</h1>
      {hasProvider && (
        <Link to={`/admin/login/oidc?${new URLSearchParams({ next })}`} className="button primary w-full">
          Log in with single sign-on
        </Link>
      )}
      {hasProvider && hasPasswords && (
        <p className="hint border-line border-t pt-4">Or with a local password:</p>
      )}
      {hasPasswords && (
        <>
          <Field name="user" label="User" required autoComplete="username" autoCapitalize="none" />
          <Field name="password" label="Password" type="password" required autoComplete="current-password" />
          <button className={`button w-full ${hasProvider ? '' : 'primary'}`}>Log in</button>
        </>
      )}
      {!hasPasswords && !hasProvider && (
        <p className="text-muted text-sm">Logins are handled by the proxy in front of this page.</p>
      )}
    </Form>
  );
}
