import type { ReactNode } from 'react';
import type { Suspension } from '@/lib/base/core/subscribers';
import { Tag } from './parts';

const SUSPENSIONS: Record<Suspension, string> = {
  bounced: 'Suspended: refuses our messages',
  'page-closed': 'Suspended: page was more open',
  lapsed: 'Suspended: login has ended',
};

export function SubscriberTags({
  confirmedAt,
  suspension,
}: {
  confirmedAt: number | null;
  suspension: Suspension | null;
}): ReactNode {
  return (
    <>
      {confirmedAt === null && <Tag>Not confirmed</Tag>}
      {suspension && <Tag>{SUSPENSIONS[suspension]}</Tag>}
    </>
  );
}
