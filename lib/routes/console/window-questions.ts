// What the forms for maintenance ask before they are carried out.
import { MINUTE_MS } from '@/lib/base/core/duration';
import { namesOf } from '@/lib/base/core/text';
import { formatMinute } from '@/lib/base/core/time-format';
import type { Config, Target } from '@/lib/data/config/config';
import type { Change } from '@/lib/domain/admin/service';
import { Routing } from '@/lib/domain/alerts/routing';
import type { FormValues } from '@/lib/domain/views/console-types';
import { assertConfirmed } from './questions';

/** A start this little in the past is meant as "now". */
const JUST_NOW_MS = 10 * MINUTE_MS;

/** The targets that fail when `ids` do, and are not among them. */
function dependantsOf(config: Config, ids: readonly string[]): Target[] {
  const routing = new Routing(config);
  const chosen = config.targets.filter(({ id }) => ids.includes(id));
  const dependants = new Set(chosen.flatMap((target) => routing.dependantsOf(target, () => undefined)));
  return [...dependants].filter(({ id, paused }) => !paused && !ids.includes(id));
}

/** Give only what the form sets anew. */
export function askAboutWindow(
  { config, now }: Change,
  formValues: FormValues,
  { starts_at, targets }: { starts_at?: string | undefined; targets?: string[] | null | undefined },
): void {
  const startsAt = Date.parse(starts_at ?? '');
  const dependants = dependantsOf(config, targets ?? []);
  const names = namesOf(dependants.map(({ name }) => name));
  const points = [
    startsAt < now - JUST_NOW_MS &&
      `This window starts in the past, on ${formatMinute(startsAt, config.page.timezone)}. Outages in it will no longer count against your uptime.`,
    dependants.length > 0 &&
      `These depend on what you chose, and are not in the window: ${names}. If they fail meanwhile, they alert and open an incident.`,
  ].filter((point) => typeof point === 'string');
  const alternative = { label: 'Include them, and go on', adds: { targets: dependants.map(({ id }) => id) } };
  assertConfirmed(
    formValues,
    points,
    dependants.length > 0 ? { yes: 'Go on without them', alternative } : { yes: 'Yes, that is meant' },
  );
}
