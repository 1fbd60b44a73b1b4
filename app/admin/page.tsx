import { headers } from 'next/headers';
import { notFound } from 'next/navigation';
import type { ReactNode } from 'react';
import { Console } from '@/components/console/console';
import type { ConsoleView } from '@/lib/status/console-views';
import { lentView } from '@/lib/status/handover';

/** Every page of the console. The front server has checked the session, and chosen what to show. */
export default async function Admin(): Promise<ReactNode> {
  return <Console view={lentView<ConsoleView>(await headers()) ?? notFound()} />;
}
