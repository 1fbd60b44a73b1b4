// One verdict out of what each server of a name answered. Nothing here has side effects.
import type { Pass } from '@/checkers/checker';
import { isFailure, isPass } from '@/lib/base/core/levels';
import { groupBy } from '@/lib/base/core/lists';
import { listOf, oneLine, plural } from '@/lib/base/core/text';
import type { CheckStatus, Expiring, Measure, Observations } from '@/lib/base/core/types';
import { Failure } from '@/lib/io/net/failure';

/** A probe may report a name of 200 characters. Half is left for the addresses. */
const MAX_NAME_PART_LENGTH = 95;

export interface ServerResult extends Observations {
  address: string;
  status: CheckStatus;
  reason: string | null;
  detail?: string | undefined;
  /** Meaningful only for a pass. */
  latencyMs: number;
}

function addressList(servers: readonly { address: string }[]): string {
  return listOf(servers.map(({ address }) => address));
}

/** Names all the servers first, so that a reason that is cut for its length still has every address. */
function withReasons(headline: string, servers: readonly ServerResult[]): string {
  const sentence = (reason: string): string => reason.trimEnd().replace(/(?<![.…])$/, '.');
  const groups = [...groupBy(servers, ({ reason }) => reason ?? '')];
  const reasons = groups.map(([reason, alike]) =>
    groups.length === 1 ? sentence(reason) : `${addressList(alike)}: ${sentence(reason)}`,
  );
  return `${headline}: ${addressList(servers)}. ${reasons.join(' ')}`;
}

/** Each certificate once, with the servers that have it. */
function expiringOn(servers: readonly ServerResult[]): Expiring[] | undefined {
  const seen = servers.flatMap(({ address, expiring = [] }) =>
    [expiring].flat().map((certificate) => ({ address, certificate })),
  );
  if (seen.length === 0) return undefined;
  return [...groupBy(seen, ({ certificate }) => certificate.fingerprint).values()].map((alike) => {
    const [{ certificate }] = alike;
    const parts = [certificate.name, addressList(alike)].map((part) => oneLine(part, MAX_NAME_PART_LENGTH));
    return { ...certificate, name: parts.join(', on ') };
  });
}

/** The lowest value, such as the days of the certificate that ends first. Only values of one unit can be compared. */
function lowestMeasure(servers: readonly ServerResult[]): Measure | undefined {
  const measures = servers.flatMap(({ measure }) => measure ?? []);
  return measures.filter(({ unit }) => unit === measures[0]?.unit).sort((a, b) => a.value - b.value)[0];
}

/** Throws if any server fails, or if none could be checked. A server that we could not check has no vote. */
export function combine(servers: readonly ServerResult[]): Pass {
  const passing = servers.filter(({ status }) => isPass(status));
  const failing = servers.filter(({ status }) => isFailure(status));
  const degraded = servers.filter(({ status }) => status === 'degraded');
  const unchecked = servers.filter(({ status }) => status === 'unknown');
  const votes = passing.length + failing.length;
  const observed = { expiring: expiringOn(servers), measure: lowestMeasure([...passing, ...failing]) };
  const aboutUnchecked = unchecked.length > 0 ? withReasons('Not checked', unchecked) : '';
  const count = ({ length }: readonly ServerResult[], one: string, many: string): string =>
    `${length} of ${plural(votes, 'server')} ${length === 1 ? one : many}`;

  if (failing.length > 0) {
    const reason = `${withReasons(count(failing, 'fails', 'fail'), failing)} ${aboutUnchecked}`;
    const share = failing.length / votes;
    throw new Failure(reason, share < 1 ? { ...observed, status: 'partial', share } : observed);
  }
  const [slowest] = passing.toSorted((a, b) => b.latencyMs - a.latencyMs);
  if (!slowest) throw new Failure(aboutUnchecked, { ...observed, status: 'unknown' });
  return {
    ...observed,
    latencyMs: slowest.latencyMs,
    detail: `${count(passing, 'passes', 'pass')}. ${aboutUnchecked} ${slowest.address}: ${slowest.detail}`,
    degraded:
      degraded.length > 0 ? withReasons(count(degraded, 'is degraded', 'are degraded'), degraded) : undefined,
  };
}
