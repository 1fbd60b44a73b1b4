import { use, type ReactNode } from 'react';
import { Link } from '@/components/ui/link';
import type { PageNamed } from '@/lib/views/console-types';
import { Field, Form, FormContext } from './form';
import { FORM_CARD } from './parts';

export function Login({ next, draft, hasPasswords, hasProvider }: PageNamed<'login'>): ReactNode {
  return (
    <Form name="login" needs={null} hidden={{ next, draft }} className={FORM_CARD}>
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
