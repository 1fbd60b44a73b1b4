// The buttons beside a target, which two screens have.
import { isFailure } from '@/lib/base/core/levels';
import { lastStatus } from '@/lib/base/core/state-machine';
import type { CheckStatus } from '@/lib/base/core/types';
import type { TargetRow } from '@/lib/data/store/targets';
import { parseBody, REQUESTS } from '@/lib/domain/admin/requests';
import { checkNow, mute, setPaused, unmute } from '@/lib/domain/admin/targets';
import type { Notice } from '@/lib/domain/views/console-types';
import { assertConfirmed } from './questions';
import { field, SUCCESS_MESSAGES, type ActionResult, type Screen, type ScreenContext } from './screen';

export const VERDICTS: Record<CheckStatus, string> = {
  up: 'The check passed.',
  degraded: 'The check found it degraded.',
  partial: 'The check partly failed.',
  down: 'The check failed.',
  unknown: 'We could not check it.',
};

function pause({ adminService, actor, formValues }: ScreenContext, paused: boolean): Promise<ActionResult> {
  return adminService.change(actor, (change): ActionResult => {
    const id = field(formValues, 'id') ?? '';
    setPaused(change, id, paused);
    const [row] = change.store.targets.withIds([id]);
    if (!paused || !row?.state.outage) return { done: 'saved' };
    const warning = `${row.name} is failing. Pausing it closes its outage without a recovery, and whoever was told of the outage hears that. To stop only your alerts, mute it instead.`;
    assertConfirmed(formValues, [warning], { yes: 'Pause it' });
    const text = `${row.name} is paused, and its outage is closed without a recovery. So is its automatic incident, unless another service in that is failing.`;
    return { done: 'saved', notice: { like: 'degraded', text } };
  });
}

/** What one check found, which may not be the target's status yet. */
function verdictOf({ name, state, reason }: TargetRow): Notice {
  const found = state.last?.status ?? 'unknown';
  const hasMoved = isFailure(found) === isFailure(lastStatus(state)) || found === 'unknown';
  const pending = hasMoved ? '' : ' Its status changes once further checks agree.';
  return {
    like: found,
    text: `Checked ${name} just now. ${VERDICTS[found]}${pending}${reason ? `\n${reason}` : ''}`,
  };
}

export const targetActions: Screen['actions'] = {
  pause: (context) => pause(context, true),
  resume: (context) => pause(context, false),
  async mute({ adminService, actor, formValues }) {
    const { duration } = parseBody(REQUESTS.Mute, { duration: field(formValues, 'duration') });
    await adminService.change(actor, (change) => mute(change, field(formValues, 'id') ?? '', duration));
    return { done: 'muted' };
  },
  async unmute({ adminService, actor, formValues }) {
    await adminService.change(actor, (change) => unmute(change, field(formValues, 'id') ?? ''));
    return { done: 'saved' };
  },
  async check({ adminService, actor, formValues }) {
    const row = await checkNow(adminService, actor, field(formValues, 'id') ?? '');
    return row
      ? { done: 'checked', notice: verdictOf(row) }
      : { done: 'checking', notice: { like: 'unknown', text: SUCCESS_MESSAGES.checking } };
  },
};
