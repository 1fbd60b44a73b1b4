// One status out of several members' statuses. Nothing here has side effects.
import { isFailure, isPass } from './levels';
import { oneLine } from './text';
import { MAX_REASON_LENGTH, type CheckResult, type CheckStatus } from './types';

export const DOWN_WHEN = ['all', 'most', 'any'] as const;
export type DownWhen = (typeof DOWN_WHEN)[number];

const MAX_NAMED = 5;

export interface Member {
  name: string;
  status: CheckStatus;
  reason: string | null;
  /** For a partial outage: the share of its time that counts as downtime. */
  weight?: number | undefined;
  /** The member has an outage that has not ended, which it can have while it has no data. */
  isInOutage: boolean;
  /** The member fails during maintenance that does not cover the combined service. */
  isInMaintenance: boolean;
}

export type Verdict = Pick<CheckResult, 'status' | 'share' | 'reason' | 'detail'>;

export function hasVote({ status, isInMaintenance }: Member): boolean {
  return status !== 'unknown' && !isInMaintenance;
}

function isDown(voters: readonly Member[], downWhen: DownWhen): boolean {
  const down = voters.filter(({ status }) => status === 'down').length;
  const needed = { all: voters.length, most: Math.floor(voters.length / 2) + 1, any: 1 };
  return down > 0 && down >= needed[downWhen];
}

/** With `any`, every member is needed, so the worst one gives the share. Otherwise each member stands for its part. */
function failingShare(voters: readonly Member[], downWhen: DownWhen): number {
  const shares = voters.map(({ status, weight = 0 }) =>
    status === 'down' ? 1 : isFailure(status) ? weight : 0,
  );
  if (downWhen === 'any') return Math.max(...shares);
  return shares.reduce((sum, share) => sum + share, 0) / shares.length;
}

/** The members' reasons share the room, so that a long one cannot push a name out. */
function withReasons(summary: string, members: readonly Member[]): string {
  const named = members.slice(0, MAX_NAMED);
  const more = members.length > named.length ? ` And ${members.length - named.length} more.` : '';
  const room =
    Math.floor((MAX_REASON_LENGTH - summary.length - more.length) / Math.max(1, named.length)) - ' | '.length;
  const lines = named.map(({ name, reason }) =>
    oneLine(`${name}: ${reason ?? 'It has no result of its own.'}`, room),
  );
  return `${summary} ${lines.join(' | ')}${more}`.trim();
}

function counted(some: readonly Member[], all: readonly Member[], one: string, many: string): string {
  const members = `${some.length} of ${all.length} member${all.length === 1 ? '' : 's'}`;
  return withReasons(`${members} ${some.length === 1 ? one : many}.`, some);
}

function noData(reason: string): Verdict {
  return { status: 'unknown', reason, detail: null };
}

export function combine(members: readonly Member[], downWhen: DownWhen): Verdict {
  const voters = members.filter(hasVote);
  const failing = voters.filter(({ status }) => isFailure(status));
  const absent = members.length - voters.length;
  const detail = absent > 0 ? `${absent} of ${members.length} members without a vote` : null;
  if (isDown(voters, downWhen))
    return { status: 'down', reason: counted(failing, voters, 'fails', 'fail'), detail };

  // Planned work is no outage, but a service that it takes down must not be shown as working.
  const inMaintenance = members.filter(({ isInMaintenance }) => isInMaintenance);
  if (isDown([...voters, ...inMaintenance], downWhen) && failing.length === 0)
    return noData(withReasons('A member that it needs is under maintenance.', inMaintenance));
  if (failing.length > 0) {
    const reason = counted(failing, voters, 'fails', 'fail');
    return { status: 'partial', share: failingShare(voters, downWhen), reason, detail };
  }

  // An outage does not end because we have lost sight of the member that caused it.
  const unseen = members.filter(({ status, isInOutage }) => status === 'unknown' && isInOutage);
  if (unseen.length > 0) return noData(withReasons('A member that was failing has no data.', unseen));
  if (!voters.some(({ status }) => isPass(status)))
    return noData(withReasons('No member has data.', members));

  const degraded = voters.filter(({ status }) => status === 'degraded');
  if (degraded.length > 0)
    return { status: 'degraded', reason: counted(degraded, voters, 'is degraded', 'are degraded'), detail };
  return { status: 'up', reason: null, detail: detail ?? 'All its members pass' };
}
