import type { ReactNode } from 'react';
import { ConsoleShell } from '@/components/console/shell';
import { loadConsoleShell } from '@/lib/views/load';

/** The navigation, and what came of the last form. lib/console has checked the session and the role. */
export default function ConsoleLayout({ children }: { children: ReactNode }): ReactNode {
  return <ConsoleShell view={loadConsoleShell()}>{children}</ConsoleShell>;
}
