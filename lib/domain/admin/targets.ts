import { setTimeout as pause } from 'node:timers/promises';
import { checkers } from '@/checkers/registry';
import { DAY_MS, describeDuration, parseDuration, SECOND_MS } from '@/lib/base/core/duration';
import { ApiError } from '@/lib/base/core/errors';
import { isMuted } from '@/lib/base/core/mute';
import { assertRole } from '@/lib/base/core/roles';
import { presumedUp } from '@/lib/base/core/state-machine';
import type { TargetRow } from '@/lib/data/store/targets';
import { invalid } from './requests';
import { targetsWith, type Actor, type AdminService, type Change } from './service';

/** Shorter than a reverse proxy's usual timeout. */
const MAX_WAIT_MS = 25 * SECOND_MS;
const POLL_INTERVAL_MS = 50;
/** A mute that waits for a recovery ends after this long if nothing has gone wrong. */
const IDLE_MUTE_MS = DAY_MS;
const MAX_MUTE_MS = 31 * DAY_MS;

export function setPaused(change: Change, id: string, paused: boolean): void {
  for (const { target, row } of targetsWith(change, [id], 404)) {
    if (target.paused && !paused)
      throw new ApiError(
        409,
        'from_config',
        `${target.name} is paused in the config file. Remove "paused: true" there.`,
      );
    if (target.paused || paused === (row.pausedAt !== null)) return;
    change.store.targets.setPaused(row.key, paused ? change.now : null);
    if (!paused && checkers[target.type].fedBy === 'nothing' && !row.state.last)
      change.store.targets.setState(row.key, presumedUp(change.now));
    change.note(`${paused ? 'Paused' : 'Resumed'} ${target.name}`);
    change.postToWorker({ type: 'refresh', what: 'targets' });
  }
}

/** Without `length`, the mute lasts until the target recovers. */
export function mute(change: Change, id: string, length: string | undefined): void {
  const { store, now } = change;
  const lengthMs = length === undefined ? IDLE_MUTE_MS : (parseDuration(length) ?? 0);
  if (lengthMs < SECOND_MS || lengthMs > MAX_MUTE_MS)
    throw invalid(
      'duration',
      'must be from 1s to 31d. To stop alerts for good, write "notify: []" in the config.',
    );
  for (const { target, row } of targetsWith(change, [id], 404)) {
    store.targets.setMute(row.key, {
      since: now,
      until: now + lengthMs,
      untilRecovery: length === undefined,
    });
    change.note(
      `Muted ${target.name} ${length === undefined ? 'until it recovers' : `for ${describeDuration(lengthMs)}`}`,
    );
  }
}

export function unmute(change: Change, id: string): void {
  for (const { target, row } of targetsWith(change, [id], 404)) {
    if (isMuted(row, change.now)) change.note(`Unmuted ${target.name}`);
    change.store.targets.setMute(row.key, null);
  }
}

/** Asks the worker to check a target. Returns its row with the result, or undefined if that did not arrive in time. */
export async function checkNow(
  adminService: AdminService,
  actor: Actor,
  id: string,
): Promise<TargetRow | undefined> {
  const [found] = await adminService.change(actor, (change) =>
    targetsWith(change, [id], 404).map(({ target, row }) => {
      if (checkers[target.type].fedBy)
        throw new ApiError(
          409,
          'not_checked',
          `${target.name} is a ${target.type} target, which we do not check.`,
        );
      if (target.paused || row.pausedAt !== null)
        throw new ApiError(409, 'paused', `${target.name} is paused. Resume it first.`);
      change.note(`Checked ${target.name} out of turn`);
      change.postToWorker({ type: 'check', key: row.key });
      return { target, row, askedAt: change.now };
    }),
  );
  if (!found) return undefined;
  const { target, row, askedAt } = found;
  const until = performance.now() + Math.min(target.timeout_ms + 2 * SECOND_MS, MAX_WAIT_MS);
  while (performance.now() < until) {
    await pause(POLL_INTERVAL_MS);
    const latest = adminService.store.targets.get(row.key) ?? row;
    const { state, latencyMs } = latest;
    // Ignore an earlier passing result that was still waiting to be stored.
    const isNew = state.last !== null && state.last.at + (latencyMs ?? 0) >= askedAt;
    if (isNew && state.last?.at !== row.state.last?.at) return latest;
  }
  return undefined;
}

export async function reloadConfig(adminService: AdminService, actor: Actor): Promise<void> {
  assertRole(actor.role, 'admin');
  await adminService.source.reload();
  const { error } = adminService.source;
  if (error)
    throw new ApiError(422, 'invalid_config', `The previous config keeps running.\n${error.message}`);
  await adminService.change(actor, (change) => change.note('Reloaded the config'));
}
