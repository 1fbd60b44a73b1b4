// Plays one month: a few busy hours of random actions, with calm days between them.
import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { expect, vi } from 'vitest';
import { CONFIG_EDITS } from './config-edits';
import { DRAFT_ACTIONS } from './drafting';
import { checkSeconds, checkTraces, reportOf } from './figures';
import { INCIDENT_ACTIONS } from './incident-actions';
import { crawl, look } from './inspection';
import { DAY, KINDS, MINUTE } from './setup';
import { WINDOW_ACTIONS } from './window-actions';
import { World } from './world';

const SPELLS = 2;
const ACTIONS_PER_SPELL = Number(process.env.PROOF_ACTIONS ?? 24) / SPELLS;
const STORY_LINES = Number(process.env.PROOF_STORY ?? 60);

function turn(mode) {
  return ({ setup, truth, dice }) => {
    const services = dice.some(
      setup.listed.filter((each) => (truth.of(each).mode === 'up') !== (mode === 'up')),
    );
    for (const service of services) truth.of(service).mode = mode;
    return services.length > 0;
  };
}

/** Lets enough time pass for every deadline. */
async function linger(world, extraMs = 0) {
  const { thresholdMs, relapseMs, groupMs } = world.truth.timers;
  const until = world.now + thresholdMs + relapseMs + groupMs + extraMs + 6 * MINUTE;
  while (world.now <= until) await world.step(2);
  return true;
}

/** These change no past figure. */
const EVENTS = {
  fail: turn('down'),
  failPartly: turn('partial'),
  waver: turn('wavering'),
  flap: turn('flapping'),
  slowDown: turn('slow'),
  recover: turn('up'),
  linger: (world) => linger(world),
  mailServerAway: ({ post, now }) => (post.awayUntil = now + 6 * MINUTE),
  loseAnswer: ({ post }) => (post.losesAnswer = true),
  async subscribe(world) {
    const { setup, dice, post, now } = world;
    const page = dice.pick(setup.pages.filter((each) => setup.shownOn(each).length > 0));
    if (!page || post.losesAnswer || now <= Math.max(post.awayUntil, post.lateUntil)) return;
    await world.subscribe(page, dice.chance(0.5) ? null : dice.some(setup.shownOn(page)), {
      kind: dice.pick(KINDS),
    });
    return true;
  },
  async followIncident(world) {
    const { setup, dice, post, now, visitor } = world;
    const page = dice.pick(setup.pages);
    const { incidents } = await visitor.json(page, '/api/v1/incidents');
    const incident = incidents.find(({ resolved_at }) => !resolved_at);
    if (!incident || post.losesAnswer || now <= Math.max(post.awayUntil, post.lateUntil)) return;
    await world.subscribe(page, null, { kind: dice.pick(KINDS), incident: incident.id });
    return true;
  },
  async rechoose(world) {
    const { setup, dice } = world;
    const isFree = (reader) => !reader.isChannel && !reader.followsOneIncident && reader.mustGetMail();
    const reader = dice.pick([...world.readers.values()].filter(isFree));
    if (!reader || setup.shownOn(reader.page).length === 0) return;
    await world.rechoose(reader, dice.chance(0.3) ? null : dice.some(setup.shownOn(reader.page)));
    return true;
  },
};

async function setPaused(world, service, isPaused) {
  const answer =
    service && (await world.call(`POST /targets/${service.id}/${isPaused ? 'pause' : 'resume'}`));
  if (answer) Object.assign(world.truth.of(service), { isPaused }).interrupt();
  return answer;
}

const TARGET_ACTIONS = {
  pause(world) {
    const running = world.setup.listed.filter((each) => !world.truth.of(each).isPaused);
    return setPaused(
      world,
      running.find((each) => world.truth.of(each).isDown) ?? world.dice.pick(running),
      true,
    );
  },
  resume: (world) =>
    setPaused(
      world,
      world.setup.listed.find((each) => world.truth.of(each).isPaused),
      false,
    ),
  mute: (world) =>
    world.call(
      `POST /targets/${world.dice.pick(world.setup.listed).id}/mute`,
      world.dice.pick([{}, { duration: '10m' }]),
    ),
  restart({ rig }) {
    rig.restart();
    return true;
  },
};

export const ACTIONS = {
  ...EVENTS,
  ...TARGET_ACTIONS,
  ...INCIDENT_ACTIONS,
  ...WINDOW_ACTIONS,
  ...DRAFT_ACTIONS,
  ...CONFIG_EDITS,
};

const WEIGHTS = {
  ...Object.fromEntries(Object.keys(ACTIONS).map((name) => [name, name in CONFIG_EDITS ? 1 : 2])),
  ...{ fail: 12, recover: 8, flap: 3, linger: 5, declare: 5, update: 4, resolve: 4, planWindow: 4 },
  ...{
    visibility: 4,
    access: 3,
    show: 3,
    addConfigWindow: 2,
    pause: 4,
    falseOutage: 4,
    falseIncident: 3,
    mute: 1,
  },
  // These seldom apply.
  ...{
    resume: 6,
    followIncident: 5,
    editDraft: 6,
    discardDraft: 4,
    realOutage: 10,
    realIncident: 10,
    merge: 4,
    split: 4,
    deleteUpdate: 8,
    moveWindow: 6,
    publishIncident: 5,
    publishWindow: 14,
  },
  ...{ updateAbout: 5, addTargetAgain: 12, editConfigWindow: 6, removeConfigWindow: 3, stopSeries: 6 },
};

/** Does the first of `names` that applies, and checks the report and some of the pages. */
async function act(world, names) {
  const { setup, dice, seen } = world;
  const reported = dice.chance(0.5) ? dice.pick(setup.pages) : undefined;
  let before;
  for (const name of names) {
    if (!(name in EVENTS)) before ??= await reportOf(world, reported);
    const done = await ACTIONS[name](world);
    if (!done) continue;
    world.tell(`${name} ${typeof done === 'string' ? done : ''}`);
    seen.add(name);
    if (name in EVENTS) return;
    if (reported?.isListed !== false && checkTraces(before, await reportOf(world, reported), reported))
      seen.add('a changed figure');
    world.readLists({ withWindows: !(name in INCIDENT_ACTIONS) });
    return look(world, dice.some(setup.pages));
  }
}

/** Each month favours a tenth of the actions, so that ten months in a row reach even those that seldom apply. */
function weightsFor(seed) {
  const weights = Object.entries(WEIGHTS);
  return Object.fromEntries(
    weights.map(([name, weight], index) => [name, (index + seed) % 10 === 0 ? weight + 20 : weight]),
  );
}

function* randomActions({ dice, seed }) {
  const weights = weightsFor(seed);
  for (;;) yield dice.weighted(weights);
}

/** These apply only after one another, which chance seldom brings about. Five months in eight begin with one of the lists. */
const OPENINGS = [
  ['fail', 'linger', 'falseOutage', 'realOutage', 'pause', 'resume'],
  ['fail', 'fail', 'linger', 'removeTarget', 'linger', 'visibility'],
  ['planSeries', 'rewordWindow', 'retargetWindow', 'publishWindow', 'stopSeries'],
  ['planWindow', 'retargetWindow', 'publishWindow', 'rewordWindow', 'retargetWindow', 'publishWindow'],
  ['leaveDraft', 'leaveDraft', 'editDraft', 'discardDraft'],
];

async function opening(world) {
  for (const name of OPENINGS[world.seed % 8] ?? []) {
    await act(world, [name]);
    await world.step();
    world.readLists();
  }
}

async function busySpell(world) {
  const { dice, setup } = world;
  for (let count = 0; count < ACTIONS_PER_SPELL; count++) {
    const { now } = world;
    await act(world, randomActions(world));
    // Without a step, the next action comes before any mail about this one has left.
    for (let steps = dice.pick([0, 1, 1, 2, 3]); steps > 0; steps--) await world.step();
    if (world.now === now) continue;
    world.readLists({ withWindows: world.truth.hasWindowTurned(now, world.now) });
    if (dice.chance(0.3)) await look(world, [dice.pick(setup.pages)]);
  }
}

async function calmDays(world, days) {
  for (const service of world.setup.services) world.truth.of(service).mode = 'up';
  await linger(world);
  for (let left = days; left > 0; left -= 7) await world.step((Math.min(left, 7) * DAY) / MINUTE);
  await world.step();
  world.readLists();
}

/** Ends all that is open, so that every subscriber must have heard the end of all that they heard begin. */
async function windUp(world) {
  for (const incident of world.truth.incidents.filter((each) => !each.resolved_at && !each.false_alarm)) {
    await INCIDENT_ACTIONS.resolve(world, incident);
    world.readLists();
  }
  await linger(world);
  world.readLists();
  await look(world, world.setup.pages);
  for (const [stem, alerts] of Object.entries(world.post.alerts))
    expect(alerts, `the alerts about ${stem}`).toMatch(/^((D|PW?)R)*$/);
  await checkSeconds(world);
}

/** One page is crawled after each spell. Its mirror is thus written once, and then brought up to date. */
async function wholeMonth(world) {
  const { setup, dice } = world;
  const crawled = dice.pick(setup.pages);
  await opening(world);
  for (let spell = 0; spell < SPELLS; spell++) {
    await busySpell(world);
    await look(world, setup.pages);
    await crawl(world, crawled.isListed ? crawled : dice.pick(setup.pages));
    await calmDays(world, 28 / SPELLS);
  }
  await windUp(world);
}

const hashes = new Map();

/** Each reload hashes the pages' passwords, which would take a fifth of a month's time. */
function rememberHashes() {
  const { scryptSync } = crypto;
  vi.spyOn(crypto, 'scryptSync').mockImplementation((...inputs) => {
    const key = JSON.stringify(inputs);
    if (!hashes.has(key)) hashes.set(key, scryptSync(...inputs));
    return hashes.get(key);
  });
  syncBuiltinESMExports();
}

/**
 * A fault is thrown with what led to it. Every fourth month has the default timers, and every third needs approval. `seen` collects what was covered,
 * and `sabotage` gets the rig before the month begins.
 */
export async function playMonth(seed, { seen = new Set(), sabotage = undefined } = {}) {
  rememberHashes();
  const world = new World(seed, { hasDefaultTimers: seed % 4 === 0, hasApproval: seed % 3 === 0, seen });
  try {
    await world.listen();
    await world.step(2);
    for (const page of world.setup.pages) {
      await world.subscribe(page, null);
      await world.subscribe(page, world.dice.some(world.setup.shownOn(page)), {
        kind: world.dice.pick(KINDS),
      });
    }
    await world.step(30);
    await world.step();
    sabotage?.(world.rig);
    await wholeMonth(world);
  } catch (error) {
    error.message = `Seed ${seed}: ${error.message}\n${world.story.slice(-STORY_LINES).join('\n')}`;
    throw error;
  } finally {
    vi.restoreAllMocks();
    syncBuiltinESMExports();
    world.close();
  }
}
