// Gatus's verdict for each condition on each answer, worked out from its rules, beside ours on the imported target.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCheck } from '@/checkers/run';
import { readGatus } from '@/lib/cli/import/gatus/read';
import { prepareImport } from '@/lib/cli/import/prepare';
import { trustedPair } from '../../support/certificates';
import { tempFile, tempFolder } from '../../support/files';
import { serveHttp, serveTcp } from '../../support/net';

const ANSWERS = [
  [200, '{"status": "UP", "n": 5, "items": [1, 2, 3], "ok": true, "v": "2.1", "a-b": {"c": "x y"}}'],
  [200, '{"status": "DOWN", "n": 5.9, "items": [], "ok": false, "v": "2.10"}'],
  [204, ''],
  [301, '{"status": null, "n": -0.5, "items": [{"id": 7}]}'],
  [401, ' OK\n'],
  [500, '<h1>Not OK</h1>'],
  [200, '[{"id": 1}, {"id": 2}]'],
  [200, '{"n": "many", "items": "abc"}'],
];

/** One letter for each answer: u up, x down. */
const VERDICTS = {
  '[STATUS] == 200': 'uuxxxxuu',
  '200 == [status]': 'uuxxxxuu',
  '[STATUS] != 200': 'xxuuuuxx',
  '[STATUS] < 400': 'uuuuxxuu',
  '[STATUS] >= 300': 'xxxuuuxx',
  '[STATUS] == any(204, 401)': 'xxuxuxxx',
  '[STATUS] == pat(2*)': 'uuuxxxuu',
  '[STATUS] >= 300 && [STATUS] <= 399': 'uuuuuuuu',
  '[CONNECTED] == true': 'uuuuuuuu',
  '[BODY] == OK': 'xxxxuxxx',
  '[BODY] != OK': 'uuuuxuuu',
  '[BODY] != ""': 'uuuuuuuu',
  '[BODY] == pat(*OK*)': 'xxxxuuxx',
  '[BODY] != pat(*DOWN*)': 'uxuuuuuu',
  '[BODY] == pat(O?)': 'xxxxuxxx',
  '[BODY] == pat(<h[1-3]>*)': 'xxxxxuxx',
  '[BODY] == <h1>Not OK</h1>': 'xxxxxuxx',
  '[BODY].status == UP': 'uxxxxxxx',
  '[BODY].status != DOWN': 'uxuuuuuu',
  '[BODY].status == any(UP, DOWN)': 'uuxxxxxx',
  '[BODY].status == pat(*U*)': 'uxxxxxxx',
  '[BODY].ok == true': 'uxxxxxxx',
  '[BODY].v == 2.1': 'uxxxxxxx',
  '[BODY].a-b.c == x y': 'uxxxxxxx',
  '[BODY].items[0].id == 7': 'xxxuxxxx',
  '[BODY][1].id == 2': 'xxxxxxux',
  '[BODY].n == 5': 'uxxxxxxx',
  '[BODY].n > 5': 'xxxxxxxx',
  '[BODY].n >= 5': 'uuxxxxxx',
  '[BODY].n <= 5': 'uuuuuuuu',
  '[BODY].n < 5': 'xxuuuuuu',
  '[BODY].n >= 0': 'uuuuuuuu',
  '[BODY].n < 0': 'xxxxxxxx',
  'has([BODY].status) == true': 'uuxxxxxx',
  'has([BODY].status) == false': 'xxuuuuuu',
  'len([BODY].items) == 3': 'uxxxxxxu',
  'len([BODY].items) > 0': 'uxxuxxxu',
  'len([BODY].items) < 2': 'xuuuuuux',
  'len([BODY]) > 0': 'uuxuuuuu',
  'len([BODY]) == 2': 'xxxxxxux',
  'len([BODY]) < 16': 'xxuxuuux',
};

const { url } = await serveHttp((request, response) => {
  const [status, body] = ANSWERS[request.url.slice(1)];
  response.writeHead(status).end(body);
});

async function verdictsOn(endpoints) {
  const written = tempFile(
    'gatus.yaml',
    JSON.stringify({ endpoints: endpoints.map((each, index) => ({ name: `E${index}`, ...each })) }),
  );
  const { config } = prepareImport(readGatus(written), join(tempFolder(), 'config.yaml'));
  const results = await Promise.all(config.targets.map(runCheck));
  return results.map(({ status }) => ({ up: 'u', down: 'x' })[status] ?? status).join('');
}

test.each(Object.entries(VERDICTS))('%s', async (condition, verdicts) => {
  expect(
    await verdictsOn(ANSWERS.map((_, index) => ({ url: `${url}/${index}`, conditions: [condition] }))),
  ).toBe(verdicts);
});

test('conditions on one value must all hold', async () => {
  const conditions = ['[STATUS] >= 200', '[STATUS] < 300', '[BODY].n > 1', '[BODY].n != 5'];
  expect(await verdictsOn(ANSWERS.map((_, index) => ({ url: `${url}/${index}`, conditions })))).toBe(
    'xuxxxxxx',
  );
});

test('a slow answer, a dying certificate and a banner decide as in Gatus', async () => {
  const slow = await serveHttp((_, response) => setTimeout(() => response.end(), 80));
  const secure = await serveHttp((_, response) => response.end(), (await trustedPair({ daysLeft: 5 })).pem);
  const banner = await serveTcp((socket) => socket.end('+PONG\r\n'));
  const client = { insecure: true };
  expect(
    await verdictsOn([
      ...[50, 9000].map((ms) => ({ url: slow.url, conditions: [`[RESPONSE_TIME] < ${ms}`] })),
      ...['240h', '48h'].map((left) => ({
        url: secure.url,
        client,
        conditions: [`[CERTIFICATE_EXPIRATION] > ${left}`],
      })),
      ...['pat(-*)', '+PONG'].map((text) => ({
        url: `tcp://${banner.addr}`,
        conditions: [`[BODY] == ${text}`],
      })),
    ]),
  ).toBe('xuxuxu');
});

test('the length of a body that is no JSON array is its size', async () => {
  const sized = await serveHttp(({ url: path }, response) =>
    response.end(Buffer.alloc(Number(path.slice(1)), 0xff)),
  );
  const conditions = ['len([BODY]) > 10000', 'len([BODY]) < 2000000'];
  const sizes = [10_000, 10_001, 1_999_999, 2_000_000];
  expect(await verdictsOn(sizes.map((size) => ({ url: `${sized.url}/${size}`, conditions })))).toBe('xuux');
});
