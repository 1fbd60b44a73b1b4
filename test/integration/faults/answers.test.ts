// What a checked service may send back, tried against the built command under a cap on memory and time.
import { brotliCompressSync, constants, deflateRawSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { capped } from '../../support/caps';
import { run } from '../../support/command';
import { writeConfig } from '../../support/files';
import { serveHttp, serveTcp } from '../../support/net';
import { envelope } from '../../support/soap';

const MB = 2 ** 20;
const UP = null;

/** Each row has a run of its own. Several large answers at once can pass the cap that each keeps alone. */
function testCapped(title, rows, targetOf) {
  test.each(rows)(title, async (...row) => {
    const file = writeConfig({ targets: [{ name: 'It', timeout: '60s', ...(await targetOf(row)) }] });
    const { stdout, stderr, code } = await run(['check', '--json', '-c', file], capped());
    expect(stderr.slice(0, 1000)).toBe('');
    const [{ status, reason }] = JSON.parse(stdout);
    expectReason(reason, row[3]);
    expect(code).toBe(status === 'down' || status === 'unknown' ? 1 : 0);
  });
}

function expectReason(reason, expected) {
  expect(reason).toEqual(expected && expect.stringMatching(expected));
}

const answer =
  (body, headers = {}) =>
  (_, response) =>
    response.writeHead(200, headers).end(body());
const packed = (encoding, body) => answer(body, { 'content-encoding': encoding });
const redirects = (count) => (request, response) => {
  const done = Number(request.url.slice(1));
  response.writeHead(done < count ? 302 : 200, { location: `/${done + 1}` }).end();
};
const nested = (levels, inner = '1') => `${'{"a":'.repeat(levels)}${inner}${'}'.repeat(levels)}`;
const many = (count, each) => Array.from({ length: count }, (_, index) => each(index)).join('');

const megabyteOfDeflate = deflateRawSync(Buffer.alloc(MB, ' '), { finishFlush: constants.Z_FULL_FLUSH });
const gigabyteOfGzip = () =>
  Buffer.concat([gzipSync('').subarray(0, 10), ...Array(1024).fill(megabyteOfDeflate)]);
const brotliBomb = () =>
  brotliCompressSync(Buffer.alloc(512 * MB), {
    params: { [constants.BROTLI_PARAM_QUALITY]: 2, [constants.BROTLI_PARAM_LGWIN]: 24 },
  });
const laughs = `<!DOCTYPE e [<!ENTITY a0 "ha">${many(30, (index) => `<!ENTITY a${index + 1} "&a${index};&a${index};">`)}]>`;

const TEXT = { type: 'http', expect_body: 'x' };
const JSON_ANYWHERE = { type: 'http', expect_json: { '$..a': '!= x' } };
const SOAP = { type: 'soap', soap_action: 'urn:a' };
const METRIC = { type: 'prometheus', metric: 'a{b="c"}' };

testCapped(
  'a web server that sends %s',
  [
    ['32 MB', TEXT, answer(() => 'x'.padStart(32 * MB)), UP],
    ['32 MB and a byte', TEXT, answer(() => 'x'.padStart(32 * MB + 1)), /over 32 MB/],
    ['a gzip bomb', TEXT, packed('gzip', gigabyteOfGzip), /over 32 MB/],
    ['a Brotli bomb', TEXT, packed('br', brotliBomb), /over 32 MB/],
    [
      'a letter with half a million accents',
      TEXT,
      answer(() => `e${'\u0301\u0316'.repeat(250_000)}`),
      /does not contain/,
    ],
    [
      'a text on which a pattern never ends',
      { type: 'http', expect_text: { matches: '^(a+)+$' } },
      answer(() => '!'.padStart(MB, 'a')),
      /pattern takes too long/,
    ],
    [
      'a gzip bomb for a status page',
      { type: 'vendor' },
      packed('gzip', gigabyteOfGzip),
      /cannot read their status page/,
    ],
    [
      'a digest challenge of 100 KB',
      { type: 'http', auth: { type: 'digest', username: 'a', password: 'b' } },
      (_, response) =>
        response.writeHead(401, { 'www-authenticate': `Digest nonce="n", a="${'\\"'.repeat(50_000)}` }).end(),
      /HTTP 401/,
    ],
    ['20 redirects', { type: 'http' }, redirects(20), UP],
    ['21 redirects', { type: 'http' }, redirects(21), /20 redirects/],
    [
      'headers of over 128 KB',
      { type: 'http' },
      answer(() => '', { a: 'a'.repeat(128 * 1024) }),
      /headers.*128 KB/,
    ],
    ['JSON of 64 levels', JSON_ANYWHERE, answer(() => nested(64, `"${'a'.repeat(MB - 1000)}"`)), UP],
    ['JSON of 65 levels', JSON_ANYWHERE, answer(() => nested(65)), /nested more than 64 levels/],
    [
      'JSON with much text deep down',
      JSON_ANYWHERE,
      answer(() => nested(3000, `"${'a'.repeat(MB - 20_000)}"`)),
      /nested more than 64 levels/,
    ],
    ['JSON of 170,000 levels', JSON_ANYWHERE, answer(() => nested(170_000)), /nested more than 64 levels/],
    [
      'JSON of half a million values',
      { type: 'http', expect_json: { '$..*': '< 2' } },
      answer(() => `[${'1,'.repeat(500_000)}2]`),
      /but it is "2"/,
    ],
    [
      'a number of a million digits',
      { type: 'http', expect_json: { a: '< 2' } },
      answer(() => `{"a":"${'1'.repeat(1e6)}x"}`),
      /^Expected/,
    ],
    [
      'a health document without end',
      { type: 'http', health_json: true },
      answer(() => `${'{"status":"fail","checks":['.repeat(30_000)}${']}'.repeat(30_000)}`),
      /health is "fail"/,
    ],
    ['XML entities', SOAP, answer(() => laughs + envelope('&a30;')), /not a SOAP envelope/],
    [
      'XML entities behind a comment',
      SOAP,
      answer(() => `<!-- -->${laughs}${envelope('&a30;')}`),
      /not a SOAP envelope/,
    ],
    [
      'an external XML entity',
      SOAP,
      answer(
        () =>
          `<!-- --><!DOCTYPE e [<!ENTITY a SYSTEM "config.yaml">]>${envelope('<e:Fault><faultstring>&a;</faultstring></e:Fault>')}`,
      ),
      /not a SOAP envelope/,
    ],
    ['XML of 64 levels', SOAP, answer(() => envelope('<a>'.repeat(62) + '</a>'.repeat(62))), UP],
    [
      'XML of 65 levels',
      SOAP,
      answer(() => envelope('<a>'.repeat(63) + '</a>'.repeat(63))),
      /nested more than 64 levels/,
    ],
    [
      'XML with a namespace on each of 40,000 levels',
      SOAP,
      answer(() => envelope(many(40_000, (index) => `<a xmlns:n${index}="a">`) + '</a>'.repeat(40_000))),
      /nested more than 64 levels/,
    ],
    [
      'XML with 20,000 namespaces above 25,000 more',
      SOAP,
      answer(() =>
        envelope(
          `<a${many(20_000, (index) => ` xmlns:n${index}="a"`)}>${'<a xmlns:b="a"/>'.repeat(25_000)}</a>`,
        ),
      ),
      UP,
    ],
    [
      'XML with open tags in text',
      SOAP,
      answer(() => envelope(`<a b="/>"><![CDATA[${'<br>'.repeat(99)}]]><!--${'<br>'.repeat(99)}--></a>`)),
      UP,
    ],
    [
      'XML with a tag that never ends',
      SOAP,
      answer(() => `<Envelope${' a=""'.repeat(200_000)}`),
      /not a SOAP envelope/,
    ],
    [
      'XML with 90,000 attributes',
      SOAP,
      answer(() => envelope(`<a${many(90_000, (index) => ` a${index}=""`)}/>`)),
      UP,
    ],
    ['XML of 250,000 elements', SOAP, answer(() => envelope('<a/>'.repeat(250_000))), UP],
    ['a metric with a million spaces', METRIC, answer(() => `a{b${' '.repeat(1e6)}`), /missing/],
    ['a metric with 170,000 labels', METRIC, answer(() => `a{${'b="d",'.repeat(170_000)}} 1`), /missing/],
    ['a metric in a line of 1 MB and a byte', METRIC, answer(() => 'a 1'.padEnd(MB + 1)), /over 1 MB/],
    [
      'JSON-RPC without end',
      { type: 'evm' },
      answer(() => `{"result":${nested(170_000)}}`),
      /not what an EVM node gives/,
    ],
  ],
  async ([, target, handler]) => ({ ...target, url: `${(await serveHttp(handler)).url}/0` }),
);

/** Sends `first`, and then `filler` for as long as it is read. */
const flood =
  (first, filler = ' ') =>
  (socket) => {
    const chunk = Buffer.alloc(65_536, filler);
    const pour = () => {
      while (!socket.destroyed && socket.write(chunk));
    };
    socket.resume().on('drain', pour).write(Buffer.from(first, 'latin1'));
    pour();
  };
const afterRequest = (reply) => (socket) => socket.once('data', () => reply(socket));

testCapped(
  'a server that sends, as %s',
  [
    ['TCP, without end', (addr) => ({ type: 'tcp', addr, expect_body: 'x' }), flood(''), /over 32 MB/],
    [
      'Redis, a string of 2 GB',
      (addr) => ({ type: 'redis', addr }),
      afterRequest(flood('$2000000000\r\n')),
      /more than 1 MB/,
    ],
    [
      'Redis, lists without end',
      (addr) => ({ type: 'redis', addr }),
      afterRequest(flood('', '*1\r\n')),
      /not Redis|more than 1 MB/,
    ],
    [
      'Redis, lists of 30 million',
      (addr) => ({ type: 'redis', addr }),
      afterRequest(flood('*30000000\r\n'.repeat(100) + '$2000000000\r\n')),
      /not Redis|more than 1 MB/,
    ],
    [
      'PostgreSQL, a message of 2 GB',
      (addr) => ({ type: 'postgres', dsn: `postgres://a@${addr}/a?sslmode=disable` }),
      afterRequest(flood('E\x7f\xff\xff\xff')),
      /more than 1 MB/,
    ],
    [
      'MySQL, a packet of 16 MB',
      (addr) => ({ type: 'mysql', dsn: `mysql://a@${addr}/a` }),
      flood('\xff\xff\xff\0'),
      /more than 1 MB/,
    ],
  ],
  async ([, targetAt, onSocket]) => targetAt((await serveTcp(onSocket)).addr),
);
