'use client';

import type { ReactNode } from 'react';
import { Outcome } from '@/components/public/outcome';
import { pageOf, Shell } from '@/components/public/shell';
import type { Frame, Rendered } from '@/lib/domain/views/types';

export function NotFoundPage({ view }: { view: Rendered<{ frame: Frame }> }): ReactNode {
  const page = pageOf(view);
  return (
    <Shell page={page} title={page.t('error.404')} isLive={false}>
      <Outcome title={page.t('error.404')} text={page.t('error.404.text')} />
    </Shell>
  );
}
