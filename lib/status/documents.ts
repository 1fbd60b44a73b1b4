import { notFound } from '@/lib/core/errors';
import { statusBadge, uptimeBadge } from './badges';
import { atomFeed, maintenanceCalendar, type Deferred } from './feeds';
import type { Reading } from './reading';
import { StatuspageV2, V2_FILES } from './statuspage-v2';

function v2File(reading: Reading, name: string): Deferred {
  const file = V2_FILES.find((each) => each === name);
  if (!file) throw notFound('such file');
  const text = JSON.stringify(new StatuspageV2(reading).file(file));
  return () => Promise.resolve({ type: 'application/json', text });
}

export const DOCUMENTS = { atomFeed, maintenanceCalendar, statusBadge, uptimeBadge, v2File } satisfies Record<
  string,
  (reading: Reading, id: string, query: URLSearchParams) => Deferred
>;

export type DocumentName = keyof typeof DOCUMENTS;
