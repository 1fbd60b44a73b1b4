// format-11.db was written by the last release with that format, and is never changed. format-11.json has what that
// release answered on each page, and what it went on to send. Every text of a person's has a word such as Said01x.
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parse, stringify } from 'yaml';
import { V2_FILES } from '@/lib/domain/views/statuspage-v2';
import { ROOT, serveFile } from '../../support/command';
import { tempFolder, writeConfig } from '../../support/files';
import { rawGet, serveHttp } from '../../support/net';
import { PAGES } from '../../support/pages';
import { Rig } from '../../support/rig';
import { serveRig } from '../../support/router';
import { startSmtp, wholeOf } from '../../support/smtp';

const FIXTURE = join(ROOT, 'test/fixtures/format-11');
const BEFORE = JSON.parse(readFileSync(`${FIXTURE}.json`, 'utf8'));
const [WAITING] = BEFORE.steps;
/** A subscriber's name begins with the letter of their page. The channel and the newcomer are on the default page. */
const PAGE_BY_LETTER = { a: 'default', b: 'bee', c: 'client', s: 'staff', r: 'default', n: 'default' };
const OPERATORS = ['ops@shop.test', 'pager'];

const wordsIn = (value) => [...new Set(JSON.stringify(value).match(/Said\d\dx/g))].sort();
const wordsOf = (page) => wordsIn(BEFORE.pages[page]);
/** The feeds now also say that a window was cancelled. This one was on the default page, and so on the staff's. */
const wordsWithFeedsOf = (page) => wordsIn([wordsOf(page), ['default', 'staff'].includes(page) && 'Said14x']);
/** What the page showed, and the titles of the incidents that its subscribers were about to see taken back. */
const wordsForMailOf = (page) =>
  wordsIn([
    wordsOf(page),
    WAITING.sent.filter(({ to }) => !OPERATORS.includes(to) && PAGE_BY_LETTER[to[0]] === page),
  ]);
/** The lines that this release sends in each step beside the recorded ones, and those that it does not. */
const DIFFERENCES = [
  // A mail names only what its reader follows. On the staff page, another incident still has Apple as degraded.
  {
    more: ['alf@home.test [Status] Detected: Almond outage'],
    less: [
      'alf@home.test [Status] Detected: Outage affecting Almond and Avocado',
      'sam@home.test [Status] Resolved: Apple outage',
    ],
  },
  // Safe's recovery is news, although a person holds its incident open.
  {
    more: [
      'alf@home.test [Status] Resolved: Almond outage',
      'sam@home.test [Status] Recovered: Open and private Said40x',
      'sue@home.test [Status] Recovered: Open and private Said40x',
    ],
    less: ['alf@home.test [Status] Resolved: Outage affecting Almond and Avocado'],
  },
  { more: ['sam@home.test [Status] Resolved: Apple outage'], less: [] },
  { more: [], less: [] },
];
const targetIn = (config, name) => config.targets.find((target) => target.name === name);
const pageIn = (config, id) => config.pages.find((page) => page.id === id);

/** The fixture's config, with receivers of our own. */
async function oldConfig() {
  const smtp = await startSmtp();
  const posts = [];
  const web = await serveHttp(async (request, response) => {
    const id = request.headers['webhook-id'];
    if (id) posts.push({ to: request.url.slice(1), id, body: JSON.parse(await wholeOf(request)) });
    response.end();
  });
  const config = parse(readFileSync(`${FIXTURE}.yaml`, 'utf8'));
  config.notifier.smtp.port = smtp.port;
  for (const channel of config.notifier.channels) channel.url = `${web.url}/${channel.name}`;
  /** The mails and posts that have arrived since the last time. */
  const arrived = () => [
    ...smtp.mails.splice(0).map(({ recipients, messageId, inReplyTo, subject, text, html, date }) => ({
      to: recipients.join(),
      id: messageId,
      inReplyTo,
      subject,
      text,
      html,
      date: date.toISOString(),
    })),
    ...posts.splice(0).map((post) => ({ ...post, subject: post.body.data.subject })),
  ];
  return { config, web, arrived };
}

/** The fixture, first opened by this release under a config that `edit` may have changed. */
async function upgraded(edit = undefined) {
  const { config, arrived } = await oldConfig();
  edit?.(config);
  const rig = new Rig(config, BEFORE.now);
  rig.close();
  copyFileSync(`${FIXTURE}.db`, rig.path);
  rig.open();
  return Object.assign(rig, {
    /** Plays one of the recorded steps, and gives what was sent. */
    async play({ calls = [], minutes, failing }) {
      for (const [line, body] of calls) await rig.call(line, body);
      const ids = rig.watched.map(({ target }) => target.id);
      for (let minute = 0; minute < minutes; minute++) {
        rig.feed(
          ids.filter((id) => !failing.includes(id)),
          'u',
          '0s',
        );
        rig.feed(
          ids.filter((id) => failing.includes(id)),
          'x',
        );
        rig.syncMaintenance();
        await rig.sender.deliver();
        rig.tick();
        await rig.sender.deliver();
      }
      return arrived();
    },
  });
}

/** What the fixture's record has for a page. */
async function answersOf(url, { base, headers }) {
  const get = async (path) => JSON.parse((await rawGet(`${url}${base}/api/v1${path}`, headers)).text);
  const status = await get('/status');
  const days = {};
  for (const { id } of status.targets) days[id] = (await get(`/targets/${id}/days?days=1`)).days[0];
  const { incidents } = await get('/incidents?limit=100');
  const { maintenance } = await get('/maintenance?limit=100');
  return { status, days, incidents, maintenance };
}

/** The planted words in a page's lists, feeds and views, and under the id of every incident, window and service. */
async function wordsShown(url, { base, headers }) {
  const { incidents, maintenance, status } = BEFORE.pages.staff;
  const paths = [
    ...['/', '/history', '/incidents', '/feed.atom', '/history.rss', '/maintenance.ics'],
    ...['/api/v1/incidents?limit=100', '/api/v1/maintenance?limit=100'],
    ...V2_FILES.map((file) => `/api/v2/${file}`),
    ...incidents.flatMap(({ id }) => [`/incidents/${id}`, `/api/v1/incidents/${id}`]),
    ...maintenance.map(({ id }) => `/api/v1/maintenance/${id}`),
    ...status.targets.map(({ id }) => `/service/${id}`),
  ];
  const texts = [];
  for (const path of paths) {
    const answer = await rawGet(url + base + path, headers);
    expect([200, 404], path).toContain(answer.status);
    texts.push(answer.text);
  }
  return wordsIn(texts);
}

describe('with the config as it was', () => {
  test.each(Object.keys(PAGES))('the page %s has the same text and figures', async (page) => {
    const rig = await upgraded();
    const { url } = await serveRig(rig);
    // The pager has another port here, so it no longer counts as failing.
    const { problems, ...status } = BEFORE.pages[page].status;
    expect(await answersOf(url, PAGES[page])).toMatchObject({ ...BEFORE.pages[page], status });
    expect(await wordsShown(url, PAGES[page])).toEqual(wordsWithFeedsOf(page));
  });

  test.each([
    ['', false],
    [', also with a restart before each step', true],
  ])(
    'waiting mail leaves once, nothing is announced again, and all that is open gets its end%s',
    async (_, restarts) => {
      const rig = await upgraded();
      const lines = (sent) => sent.map(({ to, subject }) => `${to} ${subject}`).sort();
      for (const [index, step] of BEFORE.steps.entries()) {
        if (restarts) rig.restart();
        const { more, less } = DIFFERENCES[index];
        const recorded = lines(step.sent).map((line) => line.replace('Investigating', 'Detected'));
        const expected = [...recorded.filter((line) => !less.includes(line)), ...more].sort();
        expect(lines(await rig.play(step)), step.name).toEqual(expected);
      }
      const { incidents } = rig.api('incidents', undefined, 'limit=100', 'admin');
      expect(incidents.filter(({ resolved_at, false_alarm }) => !resolved_at && !false_alarm)).toEqual([]);
    },
  );

  test('a mail and a post that may have arrived are repeated with the same id and words', async () => {
    const sent = await (await upgraded()).play(WAITING);
    const { mail, post } = BEFORE.unanswered;
    // The frame around the news is today's: it has the page's name above, and one more link below.
    const inOldFrame = (today) => ({
      ...today,
      text: today.text.replace(/\nChange your subscription: \S+\n/, ' '),
      html: today.html
        .replace(/<p [^>]*><span [^>]*>Status<\/span><\/p>\n/, '')
        .replace(/<div( [^>]*>You subscribed to Status\.)<br>.* · (<a .*<\/a>)<\/div>/, '<p$1 $2</p>')
        .replace('<p style="font-size', '<p style="margin:0;font-size'),
    });
    expect(sent.filter(({ id }) => id === mail.id).map(inOldFrame)).toEqual([mail]);
    expect(sent.filter(({ id }) => id === post.id).map(({ body }) => body)).toEqual([post.body]);
  });

  test('later mail stays in the thread that began before the upgrade', async () => {
    const rig = await upgraded();
    const sent = [];
    for (const step of BEFORE.steps) sent.push(...(await rig.play(step)));
    const threads = (mails) =>
      mails
        .filter(({ subject }) => /Resolved: (Slow|Berry|Apple|Bread)|Cancelled|completed/.test(subject))
        .map(({ to, subject, inReplyTo }) => `${to} ${subject} ${inReplyTo}`)
        .sort();
    expect(threads(sent)).toEqual(threads(BEFORE.steps.flatMap((step) => step.sent)));
  });

  test('the link in the confirmation that was waiting works', async () => {
    const rig = await upgraded();
    const { text } = (await rig.play({ ...WAITING, minutes: 1 })).find(({ to }) => to === 'new@home.test');
    const { pathname } = new URL(/https:\S+/.exec(text)[0]);
    // The route reads the real clock, by which the request has long expired.
    vi.spyOn(Date, 'now').mockReturnValue(rig.now);
    onTestFinished(() => vi.restoreAllMocks());
    expect((await (await serveRig(rig)).ask('POST', pathname, PAGES.default.headers)).status).toBe(200);
  });
});

describe('with a config that was edited during the upgrade', () => {
  const NEW_PAGE = { base: '', headers: { host: 'new.test' } };
  const addPage = (config) => config.pages.push({ id: 'new', public_url: 'https://new.test' });
  const makePublic = (config) => {
    for (const name of ['Cellar', 'Safe'])
      delete Object.assign(targetIn(config, name), { group: 'Orchard' }).public;
  };
  const PUBLIC_WORDS = wordsIn(['default', 'bee'].map(wordsWithFeedsOf));

  test.each([
    ['"public: false" is deleted', makePublic],
    ['a public page is added', addPage],
    [
      'a public page is added, and "public: false" is deleted',
      (config) => [addPage, makePublic].map((edit) => edit(config)),
    ],
  ])('%s: every page keeps its words, and no private word is shown or sent', async (_, edit) => {
    const rig = await upgraded(edit);
    const { url } = await serveRig(rig);
    for (const page of Object.keys(PAGES))
      expect(await wordsShown(url, PAGES[page]), page).toEqual(wordsWithFeedsOf(page));
    if (pageIn(rig.written, 'new'))
      expect(PUBLIC_WORDS).toEqual(expect.arrayContaining(await wordsShown(url, NEW_PAGE)));

    for (const step of BEFORE.steps)
      for (const sent of await rig.play(step))
        if (!OPERATORS.includes(sent.to))
          expect(wordsForMailOf(PAGE_BY_LETTER[sent.to[0]]), sent.to).toEqual(
            expect.arrayContaining(wordsIn(sent)),
          );

    // A series makes further windows as time passes.
    rig.wait('20d');
    rig.restart();
    const later = await answersOf((await serveRig(rig)).url, PAGES.default);
    expect(wordsOf('default')).toEqual(expect.arrayContaining(wordsIn(later)));
  });

  test('a target that is no longer private shows its figures', async () => {
    const { url } = await serveRig(await upgraded(makePublic));
    expect((await answersOf(url, PAGES.default)).days.Safe).toMatchObject(BEFORE.pages.staff.days.Safe);
  });

  test('a target is made private: its words leave the public page, and the mail that waited is dropped', async () => {
    const rig = await upgraded((config) => (targetIn(config, 'Apricot').public = false));
    const { url } = await serveRig(rig);
    const gone = wordsIn(
      BEFORE.pages.default.incidents.filter(({ all_targets }) => 'Apricot' in all_targets),
    );
    expect(await wordsShown(url, PAGES.default)).toEqual(
      wordsWithFeedsOf('default').filter((word) => !gone.includes(word)),
    );
    expect(await wordsShown(url, PAGES.staff)).toEqual(wordsWithFeedsOf('staff'));

    const sent = (await rig.play(WAITING)).filter(({ to }) => PAGE_BY_LETTER[to[0]] === 'default');
    expect(JSON.stringify(sent)).not.toMatch(new RegExp(['Apricot', ...gone].join('|')));
    expect(
      sent.filter(({ to, subject }) => to === 'ann@home.test' && subject.includes('No longer reported')),
    ).toHaveLength(1);
  });

  test('with --fallback-config, the last good config says who could read what', async () => {
    const { config, web } = await oldConfig();
    config.server.listen = '127.0.0.1:0';
    config.storage = { history: '3650d' };
    for (const target of config.targets) target.url = web.url + new URL(target.url).pathname;
    const folder = tempFolder();
    mkdirSync(join(folder, 'data'));
    copyFileSync(`${FIXTURE}.db`, join(folder, 'data/statuspage.db'));
    writeFileSync(join(folder, 'data/config.yaml.last-good'), stringify(config));

    delete pageIn(config, 'staff').access;
    pageIn(config, 'bee').access = 'login';
    const start = async () => {
      const { url, stop } = await serveFile(writeConfig(config, folder), ['--fallback-config']);
      return { url: new URL(url).origin, stop };
    };
    const app = await start();
    const asStranger = (page) => ({ base: '', headers: { host: `${page}.test` } });
    const asAdmin = (page) => ({ base: '', headers: { ...PAGES.staff.headers, host: `${page}.test` } });

    // All that the staff page had was written for people with a login.
    const opened = await answersOf(app.url, asStranger('staff'));
    expect(opened.incidents.map(({ title }) => title)).toContain('Apple outage');
    expect(await wordsShown(app.url, asStranger('staff'))).toEqual([]);
    // An admin also sees the false alarm.
    expect(wordsIn(await answersOf(app.url, asAdmin('bee')))).toEqual(expect.arrayContaining(wordsOf('bee')));
    await app.stop();

    // The hive's words were public, so they come back with its old access. So do the staff's.
    pageIn(config, 'staff').access = 'login';
    delete pageIn(config, 'bee').access;
    const again = await start();
    expect(wordsIn(await answersOf(again.url, asStranger('bee')))).toEqual(wordsOf('bee'));
    expect(wordsIn(await answersOf(again.url, asAdmin('staff')))).toEqual(wordsOf('staff'));
  });
});
