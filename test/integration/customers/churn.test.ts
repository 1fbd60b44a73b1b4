// The torture's world and its audit of subscribers' mail, with the clock in our hands: targets flap each second while
// they are paused and removed, the relapse window is turned on and off, and the mail server loses its answers.
// PROOF_RUNS is the number of seeds, and PROOF_FIRST the first.
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { RelapseWindows } from '../../support/audit';
import { atEnd } from '../../support/cleanup';
import { Dice } from '../../support/model/dice';
import { addReaders } from '../../support/readers';
import { failingMailServer } from '../../support/receivers';
import { fake, Rig } from '../../support/rig';
import { Postings, SUBSCRIBERS } from '../../support/torture-parts';

const FIRST = Number(process.env.PROOF_FIRST ?? 1);
const SEEDS = Array.from({ length: Number(process.env.PROOF_RUNS ?? 2) }, (_, index) => FIRST + index);
const NAMES = ['T0', 'T1', 'T2', 'T3', 'T4'];
const [PAUSED, REMOVED] = NAMES.slice(-2);
const LIVES = 40;
const WINDOW_MS = 60_000;

function targetsOf(isPaused, isRemoved) {
  return NAMES.slice(0, isRemoved ? -1 : undefined).map((name) =>
    fake(name, { paused: isPaused && name === PAUSED }),
  );
}

test.concurrent.each(SEEDS)('each incident is ended once for each subscriber, with seed %i', async (seed) => {
  const dice = new Dice(seed);
  const postings = new Postings();
  const windows = new RelapseWindows();
  let isCalm = false;
  const fault = () => (isCalm || dice.chance(0.6) ? undefined : dice.pick(['data', 'hang-up']));
  const smtp = await failingMailServer({ alerts: [], toSubscribers: postings.mails }, fault, () => undefined);
  const rig = new Rig({
    server: { public_url: 'http://status.test' },
    subscribers: { enabled: true, mails_per_minute: 600_000 },
    scheduler: { interval: '1s', down_after_failures: 1 },
    incidents: { join_window: '20s', relapse_window: 0 },
    notifier: { down_threshold: '0s', smtp: { ...smtp.settings, to: [] } },
    targets: targetsOf(false, false),
  });
  addReaders(rig.store, SUBSCRIBERS, null, rig.now);
  const database = new Database(rig.path);
  atEnd(() => database.close());

  const failing = new Set();
  async function liveOneSecond(isMailServerThere) {
    const ids = rig.watched.map(({ target }) => target.id);
    rig.feed(
      ids.filter((id) => failing.has(id)),
      'x',
      '0s',
    );
    rig.feed(
      ids.filter((id) => !failing.has(id)),
      'u',
      '1s',
    );
    if (!isMailServerThere) return;
    database.exec(`UPDATE deliveries SET next_attempt_at = 0 WHERE state = 'pending'`);
    await rig.sender.deliver(rig.sender.mail);
  }
  function continueWith(windowMs) {
    rig.wait('2s');
    if (windowMs !== windows.at(rig.now)) windows.set(windowMs, rig.now);
    rig.configure({ incidents: { join_window: '20s', relapse_window: `${windowMs}ms` } });
  }

  for (let life = 0; life < LIVES; life++) {
    continueWith(dice.chance(0.3) ? WINDOW_MS - windows.at(rig.now) : windows.at(rig.now));
    const isMailServerThere = dice.chance(0.5);
    for (let second = dice.pick([1, 2, 4, 6]); second > 0; second--) {
      for (const name of NAMES)
        if (dice.chance(failing.has(name) ? 0.4 : 0.15) && !failing.delete(name)) failing.add(name);
      if (dice.chance(0.3)) rig.configure({ targets: targetsOf(dice.chance(0.3), dice.chance(0.4)) });
      await liveOneSecond(isMailServerThere);
    }
  }
  isCalm = true;
  failing.clear();
  rig.configure({ targets: targetsOf(false, false) });
  for (let step = 0; step < 6; step++) {
    continueWith(0);
    await liveOneSecond(true);
    rig.wait('30s');
  }

  const { counts, faults } = postings.audit(database, {
    windows,
    halted: [PAUSED, REMOVED],
    removedId: REMOVED,
  });
  expect(faults).toEqual([]);
  expect(counts['mails to subscribers']).toBeGreaterThan(0);
});
