import { parseMoment } from '@/lib/base/core/calendar';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText } from '@/lib/base/fields/values';
import type { Checker } from './checker';

const keys = () => ({
  since: checkedText((date) => {
    if (parseMoment(`${date} 00:00`, 'UTC') === null) throw new Error('must be a date, such as 2026-01-31.');
  }).optional(),
});

/** The start of a manual target's `since`. Null if it has none. */
export function presumedFromOf({ since }: { since?: string | undefined }, zone: string): number | null {
  return since === undefined ? null : parseMoment(`${since} 00:00`, zone);
}

/** A target that we cannot check. It is up unless an incident or maintenance says otherwise. */
export const manual: Checker<OptionsOf<typeof keys>> = {
  keys,
  fedBy: 'nothing',
  address: () => '',
  probe: () => Promise.resolve('Nothing is checked: its status comes from incidents and maintenance.'),
};
