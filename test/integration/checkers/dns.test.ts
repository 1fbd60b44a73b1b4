import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { atEnd } from '../../support/cleanup';
import { check, problemsOf } from '../../support/files';
import { freePort } from '../../support/net';
import { startDnsmasq } from '../../support/servers';

const LONG = 'k'.repeat(255);
const { addr: server } = await startDnsmasq([
  ...['--host-record=shop.test,192.0.2.1,2001:db8::1', '--host-record=shop.test,192.0.2.2'],
  ...[
    '--cname=www.shop.test,shop.test',
    '--mx-host=shop.test,mail.shop.test,10',
    '--mx-host=shop.test,spare.shop.test,20',
  ],
  ...['--srv-host=_sip._tcp.shop.test,sip.shop.test,5060,1,5', `--txt-record=shop.test,${LONG},Café`],
  ...['--dns-rr=shop.test,2,026e730473686f70047465737400', '--host-record=xn--caf-dma.test,192.0.2.9'],
]);
const ask = (keys) => check({ type: 'dns', host: 'shop.test', server, ...keys });

test.each([
  [{ expect: ['192.0.2.2', '192.0.2.1'] }, 'A 192.0.2.1, 192.0.2.2'],
  [{ record: 'aaaa', expect: '2001:DB8:0:0::0001' }, 'AAAA 2001:db8::1'],
  [{ record: 'CNAME', host: 'WWW.shop.test.', expect: 'Shop.Test.' }, 'CNAME shop.test'],
  [
    { record: 'MX', expect: ['spare.shop.test.', '10 MAIL.shop.test'] },
    'MX 10 mail.shop.test, 20 spare.shop.test',
  ],
  [{ expect: '192.0.2.2, 192.0.2.1' }, 'A 192.0.2.1, 192.0.2.2'],
  [{ record: 'TXT', expect: `"${LONG}" "Café"` }, `TXT ${LONG}Café`],
  [{ record: 'NS', expect: 'ns.shop.test.' }, 'NS ns.shop.test'],
  [{ record: 'PTR', host: '192.0.2.1', expect: 'shop.test' }, 'PTR shop.test'],
  [{ record: 'PTR', host: '2001:db8::1', expect: 'shop.test' }, 'PTR shop.test'],
  [
    { record: 'SRV', host: '_sip._tcp.shop.test', expect: 'sip.shop.test.:5060' },
    'SRV 1 5 5060 sip.shop.test',
  ],
  [{ record: 'TXT', expect: `${LONG}Café` }, `TXT ${LONG}Café`],
  [{ host: 'café.test', expect: '192.0.2.9' }, 'A 192.0.2.9'],
])('%j matches exactly, in any order and spelling', async (keys, detail) => {
  // Twice, since dnsmasq rotates its answers.
  for (let round = 0; round < 2; round++)
    expect(await ask({ ...keys, match: 'exactly' })).toMatchObject({ status: 'up', detail });
});

test('contains allows more answers and exactly does not, and the case of a text counts', async () => {
  expect((await ask({ expect: '192.0.2.1' })).status).toBe('up');
  expect((await ask({ expect: '192.0.2.1', match: 'exactly' })).reason).toBe(
    'The answer has more than was expected: 192.0.2.2',
  );
  expect((await ask({ expect: '192.0.2.3' })).reason).toBe(
    'The answer lacks 192.0.2.3. It is: 192.0.2.1, 192.0.2.2',
  );
  expect((await ask({ record: 'TXT', expect: `${LONG}café` })).status).toBe('down');
});

test('no such name, no such record, a refusal, a closed port and a silent server read differently', async () => {
  const silent = createSocket('udp4').bind(0, '127.0.0.1');
  await once(silent, 'listening');
  atEnd(() => silent.close());
  const results = await Promise.all([
    ask({ host: 'nothing.test' }),
    ask({ record: 'SRV' }),
    ask({ host: 'shop.example' }),
    ask({ server: `127.0.0.1:${await freePort()}` }),
    ask({ server: `127.0.0.1:${silent.address().port}`, timeout: '300ms' }),
  ]);
  expect(results.map(({ status, reason }) => `${status} ${reason}`)).toEqual(
    [
      /^down There is no such name/,
      /^down There is no such record/,
      /^down The query was refused/,
      /^down .*nothing listens/,
      /^down Timed out .* the DNS server/,
    ].map((each) => expect.stringMatching(each)),
  );
});

test('a URL for a name, and exactly without values, are config errors', () => {
  const problems = (keys) => problemsOf({ targets: [{ name: 'A', type: 'dns', ...keys }] }).join();
  expect(problems({ host: 'https://shop.test' })).toContain('without a scheme');
  expect(problems({ host: 'shop.test', match: 'exactly' })).toContain('needs the values');
});

test('an answer that has only a CNAME names it', async () => {
  expect((await ask({ host: 'www.shop.test', record: 'SRV' })).reason).toMatch(
    /^www.shop.test is an alias \(CNAME\) for shop.test/,
  );
});
