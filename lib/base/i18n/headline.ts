import type { ServiceStatus } from '@/lib/base/core/overall';
import { IMPACTS, type Status } from '@/lib/base/core/types';
import { phrase, type Phrase } from './text';

/** More services than this are counted, not named. */
const MAX_NAMED = 2;

/** The banner's sentence, which says "all" only when every service has the status. */
export function headline(all: readonly ServiceStatus[], overall: Status): Phrase[] {
  if (all.length === 0) return phrase('headline.empty');
  if (overall === 'unknown') return phrase('headline.unknown');
  const services = all.filter(({ isAwaited }) => !isAwaited);
  const namesWith = (status: Status): string[] =>
    services.filter((service) => service.status === status).map(({ name }) => name);
  for (const status of [...IMPACTS, 'maintenance'] as const) {
    const names = namesWith(status);
    if (names.length === 0) continue;
    if (names.length <= MAX_NAMED) return phrase(`headline.${status}.named`, { names });
    return names.length === services.length
      ? phrase(`headline.${status}.all`)
      : phrase(`headline.${status}.counted`, { count: names.length });
  }
  const up = namesWith('up').length;
  return up === services.length
    ? phrase('headline.up')
    : phrase('headline.someUp', { up, count: services.length });
}
