import type { ReactNode } from 'react';
import type { Status } from '@/lib/base/core/types';
import { STATUS_LOOKS, StatusIcon } from './status';

export function Callout({
  like,
  role,
  children,
}: {
  like: Status;
  role?: 'alert' | 'status';
  children: ReactNode;
}): ReactNode {
  return (
    <div
      role={role}
      className={`card mb-3 flex gap-2.5 px-4 py-3 text-sm sm:px-5.5 ${STATUS_LOOKS[like].tint}`}
    >
      <StatusIcon status={like} size="mt-0.5 size-4" />
      <div className="min-w-0 whitespace-pre-line">{children}</div>
    </div>
  );
}
