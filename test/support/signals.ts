// The real Prometheus and Alertmanager, on loopback.
import { dirname } from 'node:path';
import { stringify } from 'yaml';
import { toolPath } from '../../scripts/test-tools';
import { daemon } from './databases';
import { tempFile, until } from './files';
import { freePort } from './net';

async function start(tool, file, args, { port, prefix = '' }) {
  port ??= await freePort();
  const addr = `127.0.0.1:${port}`;
  const url = `http://${addr}${prefix}`;
  const isReady = () =>
    fetch(`${url}/-/ready`).then(
      ({ ok }) => ok,
      () => false,
    );
  const all = [`--config.file=${file}`, `--web.listen-address=${addr}`, `--web.external-url=${url}`, ...args];
  return {
    ...(await daemon(toolPath(tool), all, { ready: () => until(isReady), cwd: dirname(file) })),
    addr,
    url,
  };
}

function textOf(config) {
  return typeof config === 'string' ? config : stringify(config);
}

export async function startAlertmanager(
  config = { route: { receiver: 'nobody' }, receivers: [{ name: 'nobody' }] },
  where = {},
) {
  const file = tempFile('alertmanager.yml', textOf(config));
  const handle = await start(
    'alertmanager',
    file,
    ['--storage.path=data', '--cluster.listen-address='],
    where,
  );
  const post = async (path, body) => {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(`${handle.url}/api/v2/${path}`, {
      method: 'POST',
      headers,
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(await response.text());
  };
  const inMs = (ms) => new Date(Date.now() + ms).toISOString();
  return Object.assign(handle, {
    fire: (labels, more = {}) =>
      post('alerts', [{ labels, startsAt: inMs(0), endsAt: inMs(3_600_000), ...more }]),
    resolve: (labels) => post('alerts', [{ labels, endsAt: inMs(0) }]),
    silence: (name, value) =>
      post('silences', {
        matchers: [{ name, value, isRegex: false }],
        ...{ startsAt: inMs(0), endsAt: inMs(3_600_000), createdBy: 'the test', comment: 'Known' },
      }),
    alerts: async () => (await fetch(`${handle.url}/api/v2/alerts`)).json(),
  });
}

/** `rules` is written beside the config, as rules.yml. */
export function startPrometheus(config = {}, { rules = '', args = [], ...where } = {}) {
  const file = tempFile('prometheus.yml', textOf(config));
  tempFile('rules.yml', textOf(rules), dirname(file));
  return start('prometheus', file, ['--storage.tsdb.path=data', ...args], where);
}
