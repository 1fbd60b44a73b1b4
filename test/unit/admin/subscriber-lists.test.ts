import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { backUp, restore } from '@/lib/data/store/copies';
import { exportSubscribers } from '@/lib/domain/subscribers/export';
import { erase } from '@/lib/domain/subscribers/list';
import { requestSubscription } from '@/lib/domain/subscribers/signup';
import { importSubscribers } from '@/lib/routes/http/jobs';
import { addReaders, confirmLast } from '../../support/readers';
import { fake, Rig } from '../../support/rig';
import { everyRow } from '../../support/sources';

const ADMIN = { credential: 'the test', role: 'admin', address: 'here' };

function shop() {
  const rig = new Rig({
    targets: [
      fake('Web'),
      fake('Pay', { id: 'pay', name: 'Größe' }),
      fake('Odd', { name: 'a; b' }),
      fake('Vault', { public: false }),
    ],
  });
  return Object.assign(rig, {
    bring: (list) =>
      importSubscribers(rig.adminService, ADMIN, { bytes: Buffer.from(list), pageId: 'default' }),
    choices: () =>
      rig.store.subscribers.confirmed().map(({ email, targetKeys }) => `${email} ${targetKeys ?? 'all'}`),
    leave: (email) => erase(rig.store, rig.store.subscribers.list(email, 1)[0], 'owner', rig.now),
  });
}

const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');

test.each([
  ['plainly', 'email,services\nann@home.test,\nbob@home.test,Web; pay\n'],
  ['by Excel in UTF-8', '\uFEFFEmail,Services\r\nann@home.test,\r\nbob@home.test,"Web, Größe"\r\n,\r\n'],
  [
    'by a German Excel',
    Buffer.from('E-Mail-Adresse;Services\r\nann@home.test;\r\nbob@home.test;"Web;Größe"\r\n', 'latin1'),
  ],
  ['as Unicode text', utf16('email\tservices\r\nann@home.test\tall\r\nbob@home.test\t"Web\npay"\r\n')],
  ['with a hint', 'sep=;\nemail;services\nann@home.test;\nbob@home.test;Web,pay'],
  [
    'under a title',
    'Our list,,\n,,\nName,Services,Email address\nAnn,, Ann@Home.test \nBob,web|PAY,Bob <bob@home.test>\n',
  ],
  ['without headings', 'ann@home.test,\rbob@home.test,Web; pay\r'],
  [
    'with a row for each choice',
    'email,service\nann@home.test,\nbob@home.test,Web\nbob@home.test,pay\nmailto:ann@home.test,Web',
  ],
])('a list saved %s gives the same subscribers', async (_, list) => {
  const rig = shop();
  expect([await rig.bring(list), rig.choices()]).toMatchObject([
    { added: 2, problems: [] },
    ['ann@home.test all', 'bob@home.test 1,2'],
  ]);
  expect(rig.store.mailings.counts(null)).toEqual({});
});

test('an export comes back whole, and no cell of it is a formula', async () => {
  const [from, to] = [shop(), shop()];
  addReaders(from.store, ['=cmd@home.test'], [1, 3]);
  addReaders(from.store, ['-a@home.test']);
  const list = exportSubscribers(from.store);
  expect([(await to.bring(list)).added, to.choices(), /^"?[=-]/m.test(list)]).toEqual([
    2,
    from.choices(),
    false,
  ]);
  expect(await to.bring(list)).toMatchObject({ added: 0, known: 2 });
});

test('bad lines are named, and never widen what someone gets', async () => {
  const rig = shop();
  const { problems } = await rig.bring(
    'email,services\nann,\nbob@home.test,Vault\ncy@home.test,Web; Nope\n,Web\n',
  );
  expect([problems.map(({ line, message }) => `${line} ${message}`), rig.choices()]).toEqual([
    [
      '2 "ann" is not one mail address.',
      '3 There is no public service "Vault", so bob@home.test was left out.',
      '4 There is no public service "Nope", so cy@home.test gets only the others.',
      '5 It has no mail address.',
    ],
    ['cy@home.test 1'],
  ]);
});

test.each([
  ['', /no mail address/],
  ['PK\x03\x04…', /workbook/],
  ['email\n"ann@home.test\n', /cannot be read as CSV/],
  [`email\n${'a@b.test\n'.repeat(100_001)}`, /100,000 addresses at most/],
  ['x'.repeat(8 * 2 ** 20 + 1), /8 MB at most/],
])('a list that cannot be used is refused whole (%#)', async (list, refusal) => {
  await expect(shop().bring(list)).rejects.toThrow(refusal);
});

test('someone who left is not brought back, until they subscribe themselves', async () => {
  const rig = shop();
  addReaders(rig.store, ['ann@home.test']);
  rig.leave('ann');
  expect(everyRow(rig.path)).not.toContain('ann@');
  expect(await rig.bring('email,status\nANN@home.test,active\nbob@home.test,Unsubscribed')).toMatchObject({
    added: 0,
    left: 2,
  });
  requestSubscription(rig.store, 'ann@home.test', null, rig.now);
  confirmLast(rig.store, rig.now);
  expect(await rig.bring('ann@home.test')).toMatchObject({ known: 1, left: 0 });
});

test('a restore keeps out who has left since the backup, and uses no id again', async () => {
  const rig = shop();
  const [backup, incident] = [
    `${rig.folder}/backup.db`,
    { title: 'Slow', message: '.', targets: { Web: 'down' } },
  ];
  addReaders(rig.store, ['ann@home.test', 'bob@home.test'], null, rig.now);
  backUp(rig.path, backup);
  rig.leave('ann');
  await rig.call('POST /incidents', incident);
  rig.close();
  expect(restore(rig.path, backup, rig.now).departed).toBe(1);
  rig.open();
  expect([
    rig.choices(),
    (await rig.bring('ann@home.test')).left,
    (await rig.call('POST /incidents', incident)).id,
  ]).toEqual([['bob@home.test all'], 1, 2]);

  rig.close();
  writeFileSync(rig.path, 'damaged');
  expect(restore(rig.path, backup, rig.now + 1).departed).toBeNull();
  rig.open();
});

test.each([
  ['status', 'enabled', 'blocklisted'],
  ['status', 'enabled', 'disabled'],
  ['subscription_status', 'confirmed', 'unconfirmed'],
  ['state', 'active', 'cancelled'],
  ['UNSUB_TIME', '', '2026-01-02 10:00:00'],
  ['EMAIL_BLACKLISTED', 'No', 'Yes'],
  ['Opted out of email', 'false', 'true'],
  ['subscribed_to_emails', 'true', 'false'],
  ['Accepts Email Marketing', 'yes', 'no'],
  ['deleted_at', '', '2026-01-02T10:00:00Z'],
  ['Segment', 'VIP', 'Hard bounced'],
  ['Statut', 'abonné', 'désabonné'],
  ['Désabonné', 'non', 'oui'],
  ['Estado', 'activo', 'baja'],
  ['Baja', 'no', 'sí'],
  ['Afgemeld', '', 'ja'],
  ['Группа', 'клиент', 'отписался'],
])('under %s, %j gets mail and %j does not', async (heading, stays, gone) => {
  const rig = shop();
  expect(await rig.bring(`email,${heading}\nann@home.test,${stays}\nbob@home.test,${gone}`)).toMatchObject({
    left_out: [
      { line: 3, message: `bob@home.test was left out, since the list has "${gone}" under "${heading}".` },
    ],
    problems: [],
  });
  expect(rig.choices()).toEqual(['ann@home.test all']);
});

test('a status that we do not understand stops the import', async () => {
  const rig = shop();
  await expect(rig.bring('email,Status\nann@home.test,active\nbob@home.test,dormant')).rejects.toThrow(
    /^Row 3 has "dormant" under "Status"/,
  );
  expect(rig.choices()).toEqual([]);
});

test.each([
  ['Email,Subscribed services\nann@home.test,Web', 'ann@home.test 1', []],
  ['Name,Address,Email\nAnn,1 High St,ann@home.test', 'ann@home.test all', ['Name', 'Address']],
  ['Invited by,Email\nbob@home.test,ann@home.test', 'ann@home.test all', ['Invited by']],
  ['Email,State\nann@home.test,NO', 'ann@home.test all', ['State']],
  [
    'Email,Subscribed,Unsubscribe link\nann@home.test,2026-01-02,https://a.test',
    'ann@home.test all',
    ['Subscribed', 'Unsubscribe link'],
  ],
])(
  '%j is read by its columns, and those that are ignored are named',
  async (list, choice, ignored_columns) => {
    const rig = shop();
    expect(await rig.bring(list)).toMatchObject({ added: 1, problems: [], ignored_columns });
    expect(rig.choices()).toEqual([choice]);
  },
);

test("a row is named by the spreadsheet's number, and a language may be given by its name", async () => {
  const rig = shop();
  const { problems } = await rig.bring(
    'sep=,\nWork email,Language,Note\nann,,"two\nlines"\n\nbob@home.test,German,\ncy@home.test,Français,\ndi@home.test,Elvish,\n',
  );
  expect(problems).toEqual([
    { line: 2, message: '"ann" is not one mail address.' },
    { line: 6, message: `"Elvish" is no language that we know, so di@home.test gets the page's.` },
  ]);
  expect(rig.store.subscribers.confirmed().map(({ language }) => language)).toEqual(['de', 'fr', null]);
});

test.each([
  ['email,Notes\nann@home.test,Unsubscribed in May', 'Row 2 has "Unsubscribed in May" under "Notes"'],
  ['email,Notes\nann@home.test,asked to be removed', 'cannot tell whether'],
  ['email,Статус\nann@home.test,архив', 'cannot tell whether'],
  ['Manager email;Customer email\nann@shop.test;bob@home.test', 'Columns 1 and 2 all have mail addresses'],
])('a list that leaves in doubt who wants mail is refused: %j', async (list, cause) => {
  const rig = shop();
  await expect(rig.bring(list)).rejects.toThrow(cause);
  expect(rig.choices()).toEqual([]);
});

test('someone who is subscribed here, and gone in the list, is said to stay', async () => {
  const rig = shop();
  await rig.bring('ann@home.test');
  expect((await rig.bring('email,status\nann@home.test,bounced')).left_out[0].message).toContain('stays so');
});

test('a restore over a database that was begun anew cannot tell who has left', () => {
  const [lost, anew] = [shop(), shop()];
  const backup = `${lost.path}.backup`;
  lost.store.admin.salt('sessions');
  backUp(lost.path, backup);
  anew.close();
  expect(restore(anew.path, backup, anew.now).departed).toBeNull();
});

test('a long list is added in parts, and someone who leaves meanwhile is not brought back', async () => {
  const rig = shop();
  addReaders(rig.store, ['r2400@home.test']);
  const importing = rig.bring(Array.from({ length: 2500 }, (_, index) => `r${index}@home.test`).join('\n'));
  while (rig.store.subscribers.count(true) === 1) await new Promise(setImmediate);
  expect(rig.adminService.jobs.list()).toMatchObject([{ label: 'Importing subscribers', total: 2500 }]);
  rig.leave('r2400');
  expect(await importing).toMatchObject({ added: 2499, left: 1 });
  expect(rig.adminService.jobs.list()).toEqual([]);
});

test('a line of endless commas is refused before it is parsed', async () => {
  await expect(shop().bring(','.repeat(8e6))).rejects.toThrow('A line may have 100,000 characters at most.');
});
