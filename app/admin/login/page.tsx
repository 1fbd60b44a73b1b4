import type { ReactNode } from 'react';
import type { LoginView } from '@/lib/domain/views/console-types';
import { loadScreen } from '@/lib/domain/views/load';
import { Login } from './view';

/** lib/routes/console/login.ts handles the submitted form. */
export default async function LoginPage(): Promise<ReactNode> {
  const view = await loadScreen<LoginView>();
  return <Login {...view} />;
}
