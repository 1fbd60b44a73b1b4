import { describe, expect, test } from 'vitest';
import { LEASE, LeaseWatch, takenBy, waitBeforeTaking } from '@/lib/domain/standby/lease';
import { replicaPath } from '@/lib/domain/standby/lease-bucket';
import { whyRefused } from '@/lib/domain/standby/membership';
import { StandbyProblems } from '@/lib/domain/standby/problems';

const NORTH = { address: 'http://north', run: 'n1', format: 19, takeoverAfterMs: 30_000 };
const SOUTH = { ...NORTH, address: 'http://south', run: 's1' };
const KEY = 'ab'.repeat(32);
const ACTIVE = {
  ...takenBy(NORTH, undefined, KEY),
  state: 'active',
  replica: { path: 'replicas/1', format: 19 },
};
const RELEASED = { ...ACTIVE, state: 'released' };

describe('the wait before taking a lease', () => {
  test.each([
    ['is takeover_after for a standby', ACTIVE, SOUTH, 30_000],
    ['is nothing for the successor', { ...RELEASED, successor: SOUTH.address }, SOUTH, 0],
    ['is a few seconds if another is the successor', { ...RELEASED, successor: 'http://east' }, SOUTH, 4000],
    ['is takeover_after for the instance that released it', RELEASED, NORTH, 30_000],
    ['is nothing for its owner after a crash', ACTIVE, { ...NORTH, run: 'n2', ownRun: 'n1' }, 0],
    ['never ends for an older release', RELEASED, { ...SOUTH, format: 18 }, Infinity],
    ['never ends while the only database is on the owner', { ...ACTIVE, replica: null }, SOUTH, Infinity],
  ])('%s', (_, lease, candidate, waitMs) => {
    expect(waitBeforeTaking(lease, candidate)).toBe(waitMs);
  });

  test('is takeover_after if another process with our address is renewing it', () => {
    expect(waitBeforeTaking(ACTIVE, { ...NORTH, run: 'n2' })).toBe(30_000);
  });
});

test('a takeover keeps the key, the replica and the fields of a later release, and names who failed', () => {
  const taken = takenBy(SOUTH, LEASE.parse({ ...ACTIVE, later: 1 }), 'cd'.repeat(32));
  expect(taken).toMatchObject({
    term: 2,
    key: KEY,
    replica: ACTIVE.replica,
    later: 1,
    failed: NORTH.address,
  });
  expect(takenBy(SOUTH, RELEASED, KEY).failed).toBeNull();
  expect(takenBy({ ...NORTH, run: 'n2' }, ACTIVE, KEY).failed).toBeNull();
});

test('a lease counts as unchanged only for as long as the bucket could be read', () => {
  const watch = new LeaseWatch(30_000);
  const renewed = { ...ACTIVE, counter: 1 };
  expect([0, 10_000, 20_000].map((at) => watch.note(ACTIVE, at))).toEqual([0, 10_000, 20_000]);
  expect([21_000, 22_000].map((at) => watch.note(renewed, at))).toEqual([0, 1000]);
  expect([3_600_000, 3_601_000].map((at) => watch.note(renewed, at))).toEqual([0, 1000]);
});

test('the paths of replicas sort in the order in which they were begun', () => {
  const paths = [replicaPath(9, 2), replicaPath(9, 10), replicaPath(10, 1)];
  expect(paths.toSorted()).toEqual(paths);
});

describe('the operator is told', () => {
  function noticesOver(seconds, situationAt) {
    const problems = new StandbyProblems(NORTH.address, 30_000);
    return Array.from({ length: seconds }, (_, second) => {
      const { state = 'ready', reason = null, lagSeconds = 0 } = situationAt(second);
      const instances = [{ address: SOUTH.address, state, reason }];
      const at = 1000 * second;
      const notices = problems.note({
        instances,
        replicaLagMs: 1000 * lagSeconds,
        replicatedUntil: at - 1000 * lagSeconds,
        replicaFailure: 'No.',
        at,
        now: at,
      });
      // The first call withdraws what an earlier term may have left.
      return second === 0
        ? []
        : notices.map(({ kind, isOver }) => `${second} ${kind}${isOver ? ' is over' : ''}`);
    }).flat();
  }

  test('once of a missing standby, and not of one that is being upgraded', () => {
    const isAway = (second) => second < 200 || second >= 1000;
    expect(noticesOver(3600, (second) => (isAway(second) ? { state: 'unreachable' } : {}))).toEqual([
      '1301 standby-missing',
    ]);
  });

  test('of a standby whose config stays different', () => {
    expect(noticesOver(3600, () => ({ reason: 'Its config differs in targets.' }))).toEqual([
      '301 standby-missing',
    ]);
  });

  test('once of a bucket that is away for an hour, although no standby is ready then', () => {
    expect(
      noticesOver(3700, (second) => (second < 3600 ? { state: 'not_ready', lagSeconds: second } : {})),
    ).toEqual(['61 replica-behind', '3600 replica-behind is over']);
  });
});

describe('an instance', () => {
  const FILES = {
    'no database': { hasDatabase: false, hasOnlyCopy: false },
    'a replicated database': { hasDatabase: true, hasOnlyCopy: false },
    'a database of its own': { hasDatabase: true, hasOnlyCopy: true },
  };
  const MEMBERSHIPS = {
    'that is new': undefined,
    'of this place': { place: 'here', lease: ACTIVE },
    'of another place': { place: 'there', lease: { ...ACTIVE, key: 'cd'.repeat(32) } },
  };

  test.each([
    ['that is new', 'no database', 'begins', 'joins'],
    ['that is new', 'a database of its own', 'begins', 'refused'],
    ['of this place', 'no database', 'begins', 'joins'],
    ['of this place', 'a replicated database', 'begins', 'joins'],
    ['of this place', 'a database of its own', 'begins', 'refused'],
    ['of another place', 'no database', 'refused', 'joins'],
    ['of another place', 'a replicated database', 'refused', 'refused'],
    ['of another place', 'a database of its own', 'begins', 'refused'],
  ])('%s with %s: in an empty bucket %s, in a used one %s', (membership, files, inEmpty, inUsed) => {
    const applicant = {
      place: 'here',
      address: SOUTH.address,
      membership: MEMBERSHIPS[membership],
      files: FILES[files],
    };
    expect(whyRefused(applicant, undefined) ? 'refused' : 'begins').toBe(inEmpty);
    expect(whyRefused(applicant, ACTIVE) ? 'refused' : 'joins').toBe(inUsed);
  });
});
