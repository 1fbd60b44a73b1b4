import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { CHECK_TYPES } from '@/checkers/registry';
import { configJsonSchema } from '@/lib/data/config/json-schema';
import { loadConfig } from '@/lib/data/config/load';
import { CHANNEL_TYPES } from '@/lib/io/channels/registry';
import { certificate } from '../../support/certificates';
import { ROOT } from '../../support/command';
import { configOf } from '../../support/files';

const EXAMPLE = join(ROOT, 'config.example.yaml');
const isValid = new Ajv({ strict: false }).compile(configJsonSchema());

test('the example loads as it is, shows every check type, and names only this machine', () => {
  const { targets, notifier } = loadConfig(EXAMPLE, { environment: {} });
  expect(new Set(targets.map(({ type }) => type))).toEqual(new Set(CHECK_TYPES));
  for (const { options } of targets.filter(
    ({ type }) => !['manual', 'checkin', 'inbound', 'command', 'combined'].includes(type),
  ))
    expect(
      options.url ??
        options.dsn ??
        options.addr ??
        options.server ??
        options.rdap_url ??
        options.steps?.map(({ url }) => url).join() ??
        options.host,
    ).toContain('127.0.0.1');
  expect(notifier.enabled).toBe(false);
});

test('config.schema.json is what the schemas generate (update it with: npm run test:unit -- -u)', async () => {
  await expect(`${JSON.stringify(configJsonSchema(), null, 2)}\n`).toMatchFileSnapshot(
    join(ROOT, 'config.schema.json'),
  );
});

test('the example points editors to the JSON Schema, and satisfies it', () => {
  const text = readFileSync(EXAMPLE, 'utf8');
  expect(text).toMatch(/^# yaml-language-server: \$schema=\.\/config\.schema\.json\n/);
  isValid(parse(text, { merge: true }));
  expect(isValid.errors).toBeNull();
});

test.each([
  [{ scheduler: { interval_minutes: 5 }, notifier: { smtp: { port: '${PORT}', to: 'a@b.c' } } }, true],
  [{ targets: [{ name: 'A', type: 'redis', addr: 'a', tls: true }] }, true],
  [{ notifer: {} }, false],
  [{ scheduler: { interval: 5 } }, false],
  [{ targets: [{ name: 'A', type: 'http' }] }, false],
  [{ targets: [{ name: 'A', type: 'tcp', addr: 'a:1', url: 'http://a' }] }, false],
])('to the JSON Schema, %j is valid: %s', (config, valid) => {
  expect(isValid(config)).toBe(valid);
});

test("the docs' examples load as they are written", async () => {
  const environment = {
    SLACK_URL: 'https://a.test/',
    TEAMS_URL: 'https://a.test/',
    PAGERDUTY_KEY: 'k',
    ADMIN_PASSWORD: 'p',
    SMTP_PASSWORD: 'p',
    SMTP_CLIENT_SECRET: 's',
    BACKUP_TOKEN: 'k'.repeat(32),
    ALERTS_TOKEN: 'a'.repeat(32),
    RPC_KEY: 'k',
    NTFY_TOKEN: 't',
    GOTIFY_TOKEN: 't',
    PUSHOVER_TOKEN: 't',
    PUSHOVER_USER: 'u',
    MATRIX_TOKEN: 't',
    SIGNAL_URL: 'signal://a.test/1',
    SHOP_PASSWORD: 'p',
    WEBHOOK_SECRET: 'whsec_abcd',
  };
  const blocks = (page) =>
    [...readFileSync(join(ROOT, page), 'utf8').matchAll(/```yaml\n(.*?)```/gs)].map(([, block]) => block);
  const isListItem = (block) => block.startsWith('- ');
  const channels = [
    { name: 'mail', type: 'email', to: ['ops@shop.test'] },
    ...parse(blocks('docs/channels.md').filter(isListItem).join('')),
  ];
  const { notifier } = configOf({ notifier: { smtp: { host: 'mail.test' }, channels } }, environment);
  expect(notifier.channels.map(({ type }) => type)).toEqual(CHANNEL_TYPES);
  expect(isValid({ notifier: { channels } })).toBe(true);
  const { targets } = configOf(`targets:\n${blocks('docs/checks.md').join('')}`, environment);
  expect(new Set(targets.map(({ type }) => type))).toEqual(new Set(CHECK_TYPES));
  const pages = [
    'alerts',
    'channels',
    'check-ins',
    'console',
    'maintenance',
    'services',
    'signals',
    'subscribers',
    'theming',
    'tutorial',
  ];
  const [authority, icon] = [(await certificate({})).certFile, join(ROOT, 'public/icons/up.svg')];
  for (const block of ['README.md', ...pages.map((page) => `docs/${page}.md`)].flatMap(blocks))
    if (!isListItem(block))
      expect(() =>
        configOf(
          block.replace('company-ca.pem', authority).replace(/logo.svg|favicon.png/g, icon),
          environment,
        ),
      ).not.toThrow();
});
