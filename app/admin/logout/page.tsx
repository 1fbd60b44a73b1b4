import type { ReactNode } from 'react';
import { Logout } from './view';

/** For a page with `access: login`. The console has a button of its own. */
export default function LogoutPage(): ReactNode {
  return <Logout />;
}
