// A model test: months of outages, config edits, operator actions and restarts, through the real store, recorder,
// routes and outbox. The oracle in test/support/model holds them to four invariants:
//
// 1. No words reach anyone outside their audience.
// 2. The page agrees with itself.
// 3. What a subscriber last heard about each service that they follow becomes true in time.
// 4. Whatever changes a figure leaves a trace in the report.
//
// PROOF_RUNS is the number of months, PROOF_FIRST the first seed, and PROOF_ACTIONS the number of actions in a month.
// A fault comes with the last PROOF_STORY lines of what led to it.
import Database from 'better-sqlite3';
import { describe, expect, test, vi } from 'vitest';
import { Pages } from '@/lib/domain/views/pages';
import { ACTIONS, playMonth } from '../../support/model/month';
import { KINDS } from '../../support/model/setup';

/** Fewer months cannot be expected to reach every action and every label. */
const MONTHS_FOR_COVERAGE = 50;
const MONTHS = Number(process.env.PROOF_RUNS ?? MONTHS_FOR_COVERAGE);
const FIRST = Number(process.env.PROOF_FIRST ?? 1);

const LABELS = [
  ...['Detected', 'Update', 'Recovered', 'Resolved', 'Closed', 'No longer reported'],
  ...[
    'Correction',
    'False alarm',
    'Withdrawn',
    'Investigating',
    'Identified',
    'Monitoring',
    'Postmortem',
    'Announcement',
  ],
  ...['Planned maintenance', 'Rescheduled maintenance', 'Maintenance under way', 'Maintenance extended'],
  ...[
    'Maintenance completed',
    'Maintenance changed',
    'Cancelled maintenance',
    'Maintenance over, not back yet',
  ],
];
const CRAWLS = ['public', 'basic_auth', 'login'].map((access) => `a crawl of a ${access} page`);

function seedsFrom(first, count) {
  return Array.from({ length: count }, (_, index) => first + index);
}

describe('the four invariants', () => {
  const seen = new Set();

  test.each(seedsFrom(FIRST, MONTHS))('hold through the month with seed %i', (seed) =>
    playMonth(seed, { seen }),
  );

  test.runIf(MONTHS >= MONTHS_FOR_COVERAGE)('were tried with every action and every kind of mail', () => {
    const wanted = [
      ...Object.keys(ACTIONS),
      ...LABELS,
      ...CRAWLS,
      ...KINDS.map((kind) => `a message by ${kind}`),
      ...['a repeated mail', 'a changed figure', 'a published draft', 'an approval'],
    ];
    expect(wanted.filter((each) => !seen.has(each))).toEqual([]);
  });
});

function trigger(definition) {
  return (rig) => new Database(rig.path).exec(`CREATE TRIGGER sabotage ${definition}`).close();
}

function dropMail(label) {
  return trigger(`BEFORE INSERT ON deliveries
    WHEN (SELECT label FROM mailings WHERE id = new.mailing_id) = '${label}'
    BEGIN SELECT RAISE(IGNORE); END`);
}

function paintBannerGreen() {
  const { frame } = Pages.prototype;
  vi.spyOn(Pages.prototype, 'frame').mockImplementation(function () {
    return { ...frame.call(this), status: 'up' };
  });
}

const SABOTAGES = [
  {
    what: 'an update is stored for every page',
    fault: /Invariant 1: Word\d+x/,
    sabotage: trigger(`AFTER INSERT ON incident_updates BEGIN
      UPDATE incident_updates
      SET audience = json_object('default', 'public', 'brand', 'public', 'client', 'public', 'staff', 'public');
    END`),
  },
  {
    what: 'a draft becomes an update',
    fault: /Invariant 1: Word\d+x/,
    sabotage: trigger(`AFTER INSERT ON drafts BEGIN
      UPDATE incident_updates SET message = new.posting ->> '$.input.message' WHERE new.posting ->> '$.input.message' != '';
    END`),
  },
  {
    what: 'the banner stays green',
    fault: /Invariant 2: Incident \d+ is open/,
    sabotage: paintBannerGreen,
  },
  {
    what: 'nobody is mailed that an outage has begun',
    fault: /Invariant 3: \S+ has not heard/,
    sabotage: dropMail('Detected'),
  },
  {
    what: 'nobody is mailed that an incident is over',
    fault: /Invariant 3: \S+ still believes/,
    sabotage: dropMail('Resolved'),
  },
  {
    what: 'subscribers hear of services that they did not choose',
    fault: /Invariant 3: \S+ does not follow/,
    sabotage: trigger('BEFORE INSERT ON mailings BEGIN UPDATE subscribers SET target_keys = NULL; END'),
  },
  {
    what: 'corrections are not recorded',
    fault: /Invariant 4: .* with no trace/,
    sabotage: trigger('BEFORE INSERT ON corrections BEGIN SELECT RAISE(IGNORE); END'),
  },
];

test.each(SABOTAGES)('the model fails when $what', async ({ sabotage, fault }) => {
  async function playUntilFault() {
    for (const seed of seedsFrom(1, MONTHS_FOR_COVERAGE)) await playMonth(seed, { sabotage });
  }
  await expect(playUntilFault()).rejects.toThrow(fault);
});
