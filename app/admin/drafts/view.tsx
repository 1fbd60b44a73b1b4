'use client';

import type { ReactNode } from 'react';
import { Rows, Title } from '@/components/console/parts';
import { Link } from '@/components/ui/link';
import { Moment } from '@/components/ui/time';
import { capitalised } from '@/lib/base/core/text';
import type { DraftsView } from './screen';

export function Drafts({ drafts }: DraftsView): ReactNode {
  return (
    <>
      <Title>Drafts</Title>
      <Rows empty="There are none.">
        {drafts.map(({ id, title, summary, writerName, writtenAt }) => (
          <li key={id}>
            <Link to={`/admin/drafts/${id}`} className="link font-semibold">
              {title}
            </Link>
            <p className="text-muted text-sm">
              {`${capitalised(summary)}, by ${writerName} · `}
              <Moment at={writtenAt} />
            </p>
          </li>
        ))}
      </Rows>
    </>
  );
}
