import type { ReactNode } from 'react';
import type { Branding } from '@/lib/status/views';
import { COLUMN, Masthead } from './masthead';

export function Apology({
  brand,
  title,
  children,
}: {
  brand?: Branding;
  title: string;
  children: ReactNode;
}): ReactNode {
  return (
    <>
      <title>{title}</title>
      <link rel="icon" href={brand?.favicon ?? '/icons/unknown.svg'} />
      {brand && <Masthead brand={brand} />}
      <main className={`${COLUMN} ${brand ? '' : 'pt-24'}`}>
        <div className="card px-6 py-14 text-center">
          <h1 className="text-xl font-semibold tracking-tight">{title}</h1>
          <p className="text-muted mt-1">{children}</p>
          <a href="/" className="bg-ink text-page mt-6 inline-block rounded-lg px-4 py-2 text-sm font-medium">
            See the current status
          </a>
        </div>
      </main>
    </>
  );
}
