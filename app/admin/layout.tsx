import type { ReactNode } from 'react';
import { ConsoleShell } from '@/components/console/shell';
import { loadConsoleShell } from '@/lib/domain/views/load';

/** The navigation, and the result of the last form. lib/routes/console has checked the session and the role. */
export default function ConsoleLayout({ children }: { children: ReactNode }): ReactNode {
  return <ConsoleShell view={loadConsoleShell()}>{children}</ConsoleShell>;
}
