import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020';
import { describe, expect, test } from 'vitest';
import { ADMIN, launch, run, serve } from '../../support/command';
import { tempFile, writeConfig } from '../../support/files';
import { basic, freePort, rawGet, serveSwitch } from '../../support/net';

const web = await serveSwitch();
const config = {
  server: { admin: ADMIN },
  scheduler: { interval: '1h' },
  targets: [
    { id: 'a/b', name: 'Web', type: 'http', url: web.url },
    { name: 'Phone', type: 'manual' },
  ],
};
const EDITING = /^(PATCH|DELETE) \/targets\/\{id\}$|\{id\}\/(settings|move)$|pages\/\{id\}/;
const INCIDENT = { title: 'Slow', message: 'We are on it.', targets: { Phone: 'degraded' } };

test('openapi.json is valid, and every operation in it answers as it says', async () => {
  const token = 'a-token-of-sixteen-characters';
  const app = await serve({
    ...config,
    editable: 'edited.yaml',
    targets: [...config.targets, { name: 'Shop', type: 'inbound', token }],
  });
  const document = await app.json('/api/v1/openapi.json');
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });

  // Closed, so that a field that the description lacks fails too.
  const closed = JSON.parse(JSON.stringify(document.components), (_, value) =>
    value?.properties ? { additionalProperties: false, ...value } : value,
  );
  const ajv = new Ajv({ strict: false, formats: { 'date-time': /^\d{4}-.*Z$/, date: /^\d{4}-\d\d-\d\d$/ } });
  const fits = ({ content }, value) =>
    ajv.validate({ ...content['application/json'].schema, components: closed }, value) || ajv.errorsText();
  const tried = new Set(['GET /events', 'GET /subscribers/export']);
  async function hold(line, status, body = undefined, headers = undefined) {
    const [method, template] = line.split(' ');
    const operation = document.paths[`/api/v1${template}`][method.toLowerCase()];
    const answer = await app.call(
      line
        .replace(EDITING, (route) => route.replace('{id}', route.includes('pages') ? 'default' : 'till'))
        .replace('targets/{id}', 'targets/a%2Fb')
        .replaceAll(/\{\w+\}/g, line.endsWith('merge') ? '2' : '1'),
      body,
      headers,
    );
    const response = operation.responses[status] ?? operation.responses.default;
    expect([line, answer.status, status === 204 || fits(response, answer.body)]).toEqual([
      line,
      status,
      true,
    ]);
    if (typeof body === 'object')
      expect([line, fits(operation.requestBody, body) === true]).toEqual([line, status !== 400]);
    tried.add(line);
  }

  await hold('POST /targets', 201, { name: 'Till', type: 'manual' });
  await hold('PATCH /targets/{id}', 200, { group: 'Shop' });
  await hold('POST /targets/{id}/move', 200, { before: null });
  await hold('PATCH /pages/{id}', 200, { description: 'Ours' });
  await hold('POST /targets/{id}/check', 200);
  await hold('POST /incidents', 201, INCIDENT);
  await hold('POST /incidents', 400, { ...INCIDENT, targets: {} });
  await hold('POST /incidents', 401, INCIDENT, {});
  await hold('POST /incidents/{id}/updates', 201, { status: 'identified', message: 'Found.' });
  await hold('PATCH /incidents/{id}/updates/{update}', 200, { message: 'Corrected.' });
  await hold('PATCH /incidents/{id}', 200, { title: 'Very slow' });
  await hold('POST /incidents/{id}/publish', 200, { dry_run: true });
  await hold('POST /incidents/{id}/updates', 201, {
    status: 'identified',
    message: '.',
    targets: { 'a/b': 'degraded' },
  });
  web.status = 500;
  for (let count = 0; count < 2; count++) await hold('POST /targets/{id}/check', 200);
  web.status = 200;
  await hold('POST /incidents/{id}/split', 201, { outages: [1] });
  await hold('POST /incidents/{id}/merge', 200, { into: 1 });
  await hold('PATCH /outages/{id}', 200, { false_alarm: true });
  await hold('POST /subscribers/import', 200, 'email\nann@home.test\nbob\n');
  await hold('POST /subscribers', 201, { email: 'cy@home.test', kind: 'webhook', url: 'https://cy.test/' });
  await hold('PATCH /subscribers/{id}', 200, { services: ['Phone'] });
  await hold('POST /maintenance', 201, { title: 'Work', schedule: '0 0 29 2 *', duration: '1s' });
  await hold('PATCH /maintenance/{id}', 200, { extend_by: '30m' });
  await hold('POST /maintenance/{id}/publish', 200, {});
  await hold('DELETE /incidents/{id}/updates/{update}', 200);
  await hold('POST /incidents', 201, {
    title: 'Keys',
    message: 'Rotate them.',
    announcement: true,
    draft: true,
  });
  await hold('POST /maintenance', 201, {
    title: 'Later',
    schedule: '0 0 29 2 *',
    duration: '1s',
    draft: true,
  });
  for (const [path, { get }] of Object.entries(document.paths))
    for (const headers of get && !/(events|export)$/.test(path) ? [undefined, {}] : [])
      await hold(
        `GET ${path.slice('/api/v1'.length)}`,
        headers && get.security.length === 1 ? 401 : 200,
        undefined,
        headers,
      );
  const event = await fetch(`${app.url}/inbound/${token}`, { method: 'POST', body: '{"alerts":[]}' });
  expect(Object.keys(document.paths['/inbound/{token}'].post.responses)).toContain(String(event.status));
  tried.add('POST /inbound/{token}');
  for (const line of [
    'POST /targets/{id}/mute',
    'POST /targets/{id}/unmute',
    'POST /targets/{id}/pause',
    'POST /targets/{id}/resume',
    'POST /reload',
    'DELETE /maintenance/{id}',
    'DELETE /targets/{id}',
  ])
    await hold(line, 200);
  await hold('POST /step-down', 409);
  await hold('DELETE /drafts/{id}', 204);
  await hold('DELETE /subscribers/{id}', 204);
  await hold('DELETE /incidents/{id}', 204);
  await hold('DELETE /incidents/{id}', 404);
  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace('/api/v1', '')}`),
  );
  expect([...tried].sort()).toEqual(operations.sort());
});

describe('the write routes', async () => {
  const app = await serve({
    ...config,
    server: { admin: ADMIN, basic_auth: { user: 'guest', password: 'sesame' } },
  });
  const login = basic(ADMIN.user, ADMIN.password);

  test.each([
    ["the visitors' login", basic('guest', 'sesame'), 401],
    ["the admin's login from a browser", { ...login, origin: 'http://other.test' }, 401],
    ["the admin's login from a script", login, 200],
  ])('answer %s with %3$d', async (_, headers, status) => {
    expect((await app.call('POST /reload', undefined, headers)).status).toBe(status);
  });

  test.each([
    ['{"title":', 400, 'invalid_json'],
    ['[]', 400, 'invalid_body'],
    ['['.repeat(30_000) + ']'.repeat(30_000), 400, 'invalid_body'],
    [JSON.stringify(INCIDENT).padEnd(64 * 1024), 201, undefined],
    [JSON.stringify(INCIDENT).padEnd(64 * 1024 + 1), 413, 'body_too_large'],
  ])('answer the body %.12s with %d', async (text, status, code) => {
    const answer = await app.call('POST /incidents', text);
    expect([answer.status, answer.body.error?.code]).toEqual([status, code]);
  });

  test('stop reading a body of no stated length at the limit', async () => {
    const { status } = await rawGet(
      `${app.url}/api/v1/incidents`,
      { ...login, 'transfer-encoding': 'chunked' },
      { method: 'POST' },
      ' '.repeat(70_000),
    );
    expect(status).toBe(413);
  });

  test('check a target now, and reload or say why not', async () => {
    web.status = 500;
    expect((await app.call('POST /targets/a%2Fb/check')).body.reason).toMatch(/500/);
    web.status = 200;
    app.rewrite({ server: { admin: ADMIN }, notifer: {} });
    expect(await app.call('POST /reload')).toMatchObject({
      status: 422,
      body: { error: { message: expect.stringContaining('Did you mean "notifier"') } },
    });
  });
});

describe('the commands', async () => {
  const app = await serve(config);
  const local = async (...args) => {
    const { code, stdout, stderr } = await run([...args, '-c', app.file]);
    return `${code} ${stdout}${stderr}`.trim();
  };

  test('tell an incident from start to end', async () => {
    const piped = launch([
      'incident',
      'create',
      '-c',
      app.file,
      '--title',
      'No calls',
      '--down',
      'Phone',
      '-m',
      '-',
    ]);
    piped.child.stdin.end('From a\npipe.');
    expect([await piped.exited, piped.stdout]).toEqual([0, 'Incident 1, investigating: No calls\n']);
    expect(await local('status')).toMatch(/^1 The page says: down\n.*\nPhone +down/s);
    expect(await local('incident', 'update', '1', '-m', 'Still looking.')).toBe(
      '0 Incident 1, investigating: No calls',
    );
    expect(await local('incident', 'resolve', '1')).toBe('0 Incident 1, resolved: No calls');
    expect(await local('incident', 'show', '1')).toMatch(/Resolved.*Still looking.*From a\npipe\.$/s);
    await local('incident', 'edit', '1', '--false-alarm');
    expect(await local('incident', 'list')).toMatch(/\n1 .*false alarm +No calls$/);
    expect(await local('incident', 'create', '--title', 'x', '-m', 'y', '--down', 'Phoen')).toBe(
      '2 No target has the id "Phoen". Did you mean "Phone"?',
    );
  });

  test('plan and end maintenance, pause and resume', async () => {
    expect(
      await local('maintenance', 'create', '--title', 'Work', '--target', 'Phone', '--duration', '1h'),
    ).toMatch(/^0 Maintenance 1, in progress: Work/);
    expect([await local('pause', 'a/b'), await app.statuses()]).toEqual([
      '0 Web is paused.',
      { 'a/b': 'paused', Phone: 'maintenance' },
    ]);
    expect(await local('maintenance', 'end', '1')).toMatch(/^0 Maintenance 1, completed/);
    await local('resume', 'a/b');
    await expect.poll(app.statuses).toEqual({ 'a/b': 'up', Phone: 'up' });
  });

  test('mute, regroup outages, mark a false alarm, and edit maintenance', async () => {
    expect(await local('mute', 'a/b')).toBe('0 Web is muted until it recovers.');
    web.status = 500;
    for (let count = 0; count < 2; count++) await app.call('POST /targets/a%2Fb/check');
    expect(await local('status')).toMatch(/a\/b +down, muted/);
    web.status = 200;
    await app.call('POST /incidents', { ...INCIDENT, targets: { 'a/b': 'degraded', Phone: 'degraded' } });
    expect(await local('incident', 'split', '2', '1')).toBe('0 Incident 3, investigating: Web outage');
    expect(await local('incident', 'merge', '3', '2')).toBe('0 Incident 2, investigating: Slow');
    expect(await local('incident', 'show', '3')).toMatch(/^0 Incident 2.*\n1 +a\/b .*ongoing.*500/s);
    expect(await local('outage', 'edit', '1', '--false-alarm')).toBe(
      '0 Outage 1 of a/b is a false alarm, and counts as up.',
    );
    await app.call('POST /maintenance', { title: 'Work', starts_at: '2040-01-01T00:00:00Z', duration: '1h' });
    expect(await local('maintenance', 'edit', '2', '--extend', '30 min')).toMatch(
      /00:00Z to 2040-01-01 01:30Z$/,
    );
  });

  test('import and export subscribers beside the running service', async () => {
    expect(
      await local(
        'subscribers',
        'import',
        tempFile('list.csv', 'Email;Services\r\nann@home.test;Web\r\nbob;\r\n'),
      ),
    ).toBe('1 Added 1 subscriber, and mailed nobody.\nRow 3: "bob" is not one mail address.');
    expect(await local('subscribers', 'export')).toMatch(
      /^0 email,services,confirmed_at,language\n"ann@home.test","a\/b","20/,
    );
  });

  test('reach another instance with its token, and say what is in the way', async () => {
    const remote = (token) =>
      run(['status', '--json', '--url', `${app.url}/`], { env: { STATUSPAGE_TOKEN: token } });
    expect(JSON.parse((await remote(ADMIN.token)).stdout).targets[1].type).toBe('manual');
    expect(await remote('wrong')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/refused the credentials.*STATUSPAGE_TOKEN/),
    });
    const stopped = writeConfig({ server: { listen: await freePort() } });
    expect(await run(['status', '-c', stopped])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Is the service running/),
    });
  });
});

test("a private window's id cannot be told from a missing one, by its 404 or as a cursor", async () => {
  const own = await serve({
    server: { admin: ADMIN },
    targets: [
      { name: 'Open', type: 'manual' },
      { name: 'Hidden', type: 'manual', public: false },
    ],
  });
  const plan = async (target, starts_at) =>
    (await own.call('POST /maintenance', { title: 'T', targets: [target], starts_at, duration: '2 hours' }))
      .body.id;
  const [shown, hidden] = [
    await plan('Open', '2040-01-01T00:00:00Z'),
    await plan('Hidden', '2041-01-01T00:00:00Z'),
  ];
  const answerTo = async (path) => {
    const { status, headers, text } = await rawGet(`${own.url}/api/v1/maintenance${path}`);
    return { status, headers: { ...headers, date: undefined }, text };
  };
  expect((await answerTo(`/${shown}`)).status).toBe(200);
  for (const start of ['/', '?before='])
    expect(await answerTo(start + hidden)).toEqual(await answerTo(`${start}999`));
});
