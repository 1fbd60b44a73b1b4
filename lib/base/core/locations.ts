// One result out of what several locations saw. Nothing here has side effects.
import { LEVELS } from './levels';
import { groupBy } from './lists';
import { listOf, oneLine } from './text';
import { MAX_REASON_LENGTH, type CheckResult, type CheckStatus, type LocationVerdict } from './types';

/** The name of the location that serves the status page. */
export const HUB = 'hub';

/** What one location said in a round. `result` is null if it was silent. */
interface LocationResult {
  location: string;
  result: Omit<CheckResult, 'at'> | null;
}

type Vote = LocationResult & { result: object };

const MIN_REASON_LENGTH = 40;
const STATUS_LABELS: Record<LocationVerdict['status'], string> = {
  down: 'Failed from',
  partial: 'Partly failed from',
  degraded: 'Degraded from',
  up: 'Passed from',
  unknown: 'Could not check from',
  silent: 'No answer from',
};

export function needsProbes({ locations }: { locations?: readonly string[] | undefined }): boolean {
  return locations?.some((name) => name !== HUB) ?? false;
}

/** Each location is named once. The reasons share the room, so that a long one cannot push a location out. */
function describeVote(verdicts: readonly LocationVerdict[]): string {
  const groups = Object.entries(STATUS_LABELS).flatMap(([status, label]) => {
    const alike = verdicts.filter((each) => each.status === status);
    return [...groupBy(alike, ({ reason }) => reason ?? '')].map(([reason, group]) => ({
      who: `${label} ${listOf(group.map(({ location }) => location))}`,
      reason,
    }));
  });
  const roomLeft = groups.reduce((room, { who }) => room - who.length - ': '.length - 1, MAX_REASON_LENGTH);
  const share = Math.max(
    MIN_REASON_LENGTH,
    Math.floor(roomLeft / groups.filter(({ reason }) => reason).length),
  );
  const sentence = (reason: string): string => oneLine(reason.replace(/(?<![.…])$/, '.'), share);
  return groups.map(({ who, reason }) => (reason ? `${who}: ${sentence(reason)}` : `${who}.`)).join(' ');
}

/** The worst status for which more than half of the votes are that bad or worse. */
function majorityOf(votes: readonly Vote[]): CheckStatus {
  const hasMajority = (status: CheckStatus): boolean =>
    2 * votes.filter(({ result }) => LEVELS[result.status].rank >= LEVELS[status].rank).length > votes.length;
  return (['down', 'partial', 'degraded', 'up'] as const).find(hasMajority) ?? 'unknown';
}

export function tally(ballots: readonly LocationResult[], at: number): CheckResult {
  const votes = ballots.filter(
    (ballot): ballot is Vote => ballot.result !== null && ballot.result.status !== 'unknown',
  );
  const status = majorityOf(votes);
  // Latency, detail and measure come from the location with the median latency among those that saw this status.
  const agreeing = votes.map(({ result }) => result).filter((result) => result.status === status);
  const typical = agreeing.sort((a, b) => a.latencyMs - b.latencyMs)[(agreeing.length - 1) >> 1];
  const verdicts = ballots.map(({ location, result }): LocationVerdict => ({
    location,
    status: result?.status ?? 'silent',
    latencyMs: result?.latencyMs ?? null,
    reason: result?.reason ?? null,
  }));
  return {
    status,
    at,
    latencyMs: typical?.latencyMs ?? 0,
    reason: status === 'up' ? null : describeVote(verdicts),
    detail: typical?.detail ?? null,
    share: typical?.share,
    measure: typical?.measure,
    expiring: votes.find(({ result }) => result.expiring)?.result.expiring,
    verdicts,
  };
}
