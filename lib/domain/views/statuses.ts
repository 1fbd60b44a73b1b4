import { mayBePartial } from '@/checkers/registry';
import { STATUSES, type Status } from '@/lib/base/core/types';
import type { StatusReader } from './reader';

/** The statuses to list in counts and metrics. `partial` is listed only where a service has it or can get it. */
export function statusesInUse({ services }: StatusReader): readonly Status[] {
  const hasPartial = services.some(({ status, target }) => status === 'partial' || mayBePartial(target));
  return hasPartial ? STATUSES : STATUSES.filter((status) => status !== 'partial');
}
