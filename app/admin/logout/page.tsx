import type { ReactNode } from 'react';
import { Logout } from './view';

/** Logs visitors out of a status page with `access: login`. The console has its own logout button. */
export default function LogoutPage(): ReactNode {
  return <Logout />;
}
