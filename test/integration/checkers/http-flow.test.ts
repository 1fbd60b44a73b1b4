import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { check, problemsOf } from '../../support/files';
import { serveHttp } from '../../support/net';

const ODD = 'a"b\\c/../d?e=f&g#<h> $& {{id}}';
const requests = [];
const { url } = await serveHttp(async (request, response) => {
  const { url: path, headers } = request;
  requests.push({ path, headers, body: await text(request) });
  if (path === '/login')
    return response.writeHead(200, { 'set-cookie': 'session=c00kie', 'x-csrf': 'csrf-t0ken' }).end(
      JSON.stringify({
        token: 'bearer-t0ken',
        id: 7,
        odd: ODD,
        broken: 'a\r\nX-Admin: 1',
        dots: '..',
        less: '< 9',
      }),
    );
  if (path === '/hang') return;
  const isLoggedIn = headers.cookie === 'session=c00kie';
  response
    .writeHead(isLoggedIn ? 200 : 401)
    .end(JSON.stringify({ id: 7, odd: ODD, saw: headers.authorization }));
});

const save = {
  token: '$.token',
  id: 'id',
  odd: 'odd',
  broken: 'broken',
  dots: 'dots',
  less: 'less',
  csrf: 'header:X-CSRF',
};
const login = { name: 'log in', url: `${url}/login`, method: 'POST', save };
const flow = (step, keys = {}) =>
  check({ type: 'http_flow', steps: [login, { name: 'order', url: `${url}/order`, ...step }], ...keys });

test('cookies and saved values carry over to later steps, and to no later check', async () => {
  const headers = { Authorization: 'Bearer {{token}}', 'X-CSRF': '{{ csrf }}' };
  const expect_json = { id: '{{id}}', odd: { matches: '^{{odd}}$' } };
  expect(await flow({ url: `${url}/order/{{id}}`, headers, expect_json })).toMatchObject({
    status: 'up',
    detail: '2 steps passed',
  });
  expect(requests.at(-1)).toMatchObject({
    path: '/order/7',
    headers: { authorization: 'Bearer bearer-t0ken', 'x-csrf': 'csrf-t0ken' },
  });
  expect((await check({ type: 'http_flow', steps: [{ url: `${url}/order` }] })).reason).toMatch(
    /^Step 1 failed\. Expected status 200-399, but got HTTP 401/,
  );
});

test('a saved value stays data in a URL, in each kind of body, in a header and in a comparison', async () => {
  const sent = async (body, more = {}) => (
    await flow({ method: 'POST', body, ...more }),
    requests.at(-1).body
  );
  expect(JSON.parse(await sent('{"in": "x {{odd}}", "whole": {{odd}}, "id": {{id}}}'))).toEqual({
    in: `x ${ODD}`,
    whole: ODD,
    id: 7,
  });
  expect([...new URLSearchParams(await sent('a={{odd}}&b=1'))]).toEqual([
    ['a', ODD],
    ['b', '1'],
  ]);
  expect(await sent('<a>{{odd}}</a>')).not.toContain('<h>');
  expect(await sent('{{odd}}', { headers: { 'Content-Type': 'text/plain' } })).toBe(ODD);

  await flow({ url: `${url}/order/{{odd}}?q={{odd}}` });
  const { pathname, searchParams } = new URL(requests.at(-1).path, url);
  expect([pathname.split('/').map(decodeURIComponent), [...searchParams]]).toEqual([
    ['', 'order', ODD],
    [['q', ODD]],
  ]);
  expect((await flow({ url: `${url}/order/{{dots}}/admin` })).reason).toContain('would change the path');
  expect((await flow({ headers: { 'X-Note': '{{broken}}' } })).reason).toContain('a header cannot hold');
  expect((await flow({ expect_json: { id: '{{less}}' } })).status).toBe('down');
});

test('the reason names the step, also for a timeout, and shows no saved value', async () => {
  expect((await flow({ headers: { Authorization: '{{token}}' }, expect_json: { saw: 'x' } })).reason).toBe(
    'Step 2 (order) failed. Expected saw to be "x", but it is "***".',
  );
  expect((await flow({ url: `${url}/{{token}}`, expect_status: 204 })).reason).toMatch(
    /from http:\S+\/\*\*\*$/,
  );
  expect((await flow({ url: `${url}/hang` }, { timeout: '1s' })).reason).toMatch(
    /^Step 2 \(order\) failed\. Timed out/,
  );
  expect((await flow({ save: { more: '$.gone' } })).reason).toBe(
    'Step 2 (order) failed. The JSON has nothing at $.gone to save.',
  );
});

test('a step that fails does not show what it was to save', async () => {
  const { reason } = await check({
    type: 'http_flow',
    steps: [{ ...login, expect_json: { '$.token': { length: 1 } } }],
  });
  expect(reason).toBe('Step 1 (log in) failed. Expected $.token to be of length "1", but it is "***".');
});

test('a value that no earlier step saves, or one in a host, is a config error', () => {
  const problems = (step) =>
    problemsOf({ targets: [{ name: 'A', type: 'http_flow', steps: [login, step] }] }).join();
  expect(problems({ url, body: '{{tokn}}' })).toContain(
    'steps[1].body: uses {{tokn}}, which no earlier step saves.',
  );
  expect(problems({ url: 'http://{{token}}.test/' })).toContain('only after its host');
});
