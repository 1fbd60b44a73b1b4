import { chmodSync, readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { toolPath } from '../../../scripts/test-tools';
import { run } from '../../support/command';
import { configOf, problemsOf, tempFile, writeConfig } from '../../support/files';
import { serveHttp } from '../../support/net';
import { fake, Rig } from '../../support/rig';

const NAME = 'Shop "A" & <b> {{ id }} \\';

function rigWith(channel) {
  const rig = new Rig({
    notifier: { down_threshold: '0s', channels: [{ name: 'it', ...channel }] },
    targets: [fake('Shop', { id: 'Shop', name: NAME })],
  });
  rig.feed('Shop', 'xx');
  return rig;
}

async function sentBy(keys) {
  let sent;
  const { url } = await serveHttp(async (request, response) => {
    sent = { method: request.method, type: request.headers['content-type'], body: await text(request) };
    response.end();
  });
  await rigWith({ type: 'webhook', url, ...keys }).sender.deliver();
  return sent;
}

test("a webhook's template keeps a name as text, with the json filter and without", async () => {
  const body = `{"quoted": "{{ kind }} {{ targets[0].name }}", "names": {{ targets | map: "name" | json }},
    "text": {{ text | json }}, "level": {% if kind == "DOWN" %}1{% else %}0{% endif %}, "type": "{{ type }}"}`;
  const sent = await sentBy({ method: 'PUT', body });
  expect([sent.method, sent.type, JSON.parse(sent.body)]).toEqual([
    'PUT',
    'application/json',
    {
      quoted: `DOWN ${NAME}`,
      names: [NAME],
      text: expect.stringContaining('Why: It refused.'),
      level: 1,
      type: 'target.down',
    },
  ]);
  const form = await sentBy({
    headers: { 'Content-Type': 'application/x-www-form-urlencoded' },
    body: 'a={{ targets[0].name }}&b={{ targets[0].name | url_encode }}',
  });
  expect([...new URLSearchParams(form.body).values()]).toEqual([NAME, NAME]);
  expect(await sentBy({ method: 'GET' })).toMatchObject({ method: 'GET', body: '' });
});

test('a template with a mistake is a config error, and none reads a file', async () => {
  const problems = (body) =>
    problemsOf({
      notifier: { channels: [{ name: 'it', type: 'webhook', url: 'http://hook.test', body }] },
    }).join();
  expect(problems('{{ subjet }}')).toContain('uses "subjet", which it is not given');
  const channels = [{ name: 'it', type: 'webhook', url: 'http://hook.test', body: '{"a": {{ subject }}}' }];
  expect(configOf({ notifier: { channels } }).warnings.join()).toContain('does not give valid JSON');
  expect(problems('{% if kind %}')).toContain('is not a valid Liquid template');
  expect(problems('{{ kind | shout }}')).toContain('undefined filter: shout');
  expect(problems(`{% include "${tempFile('secret', 'x')}" %}`)).toContain('is not a valid Liquid template');
});

test("apprise gets its URLs outside the process list, and one URL's failure does not repeat the other's message", async () => {
  const [hits, log] = [[], tempFile('arguments', '')];
  const { addr } = await serveHttp(
    ({ url }, response) => (hits.push(url), response.writeHead(hits.length === 1 ? 503 : 200).end()),
  );
  const program = tempFile(
    'apprise',
    `#!/bin/sh\n(cat /proc/$$/cmdline; env) >> ${log}\nexec ${toolPath('apprise')} "$@"\n`,
  );
  chmodSync(program, 0o755);
  const rig = rigWith({
    type: 'apprise',
    program,
    urls: [`json://${addr}/first-s3cret`, `gotify://${addr}/second-s3cret`],
  });
  await rig.sender.deliver();
  rig.wait('1m');
  await rig.sender.deliver();
  expect([hits, rig.due()]).toEqual([['/first-s3cret', '/message', '/first-s3cret'], []]);
  expect(readFileSync(log, 'utf8')).toMatch(/^(?![^]*s3cret)[^]*--config=/);
});

test("validate says when a channel's program is missing", async () => {
  const channels = [
    { name: 'a', type: 'apprise', urls: 'json://127.0.0.1:1' },
    { name: 'b', type: 'command', run: ['./gone'] },
  ];
  const { stderr, code } = await run(['validate', '-c', writeConfig({ notifier: { channels } })], {
    env: { PATH: '/nowhere' },
  });
  expect([code, stderr]).toEqual([
    0,
    expect.stringMatching(/"apprise" is not on PATH[^]*gone is missing or not executable/),
  ]);
});
