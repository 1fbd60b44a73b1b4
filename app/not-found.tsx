import { connection } from 'next/server';
import type { ReactNode } from 'react';
import { Apology } from '@/components/apology';
import { site } from '@/lib/status/handover';

export default async function NotFound(): Promise<ReactNode> {
  await connection();
  return (
    <Apology brand={site().pages((pages) => pages.frame().brand)} title="Page not found">
      There is nothing at this address. A service may have been renamed or removed.
    </Apology>
  );
}
