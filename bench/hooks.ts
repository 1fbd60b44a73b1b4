// One update to 10,000 webhook subscribers, a tenth of which never answer, and an operator's alert in the middle of it.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';
import { show } from './figures';
import { seed } from './history';
import { freePort, serve, until, writeConfig } from './processes';
import { addSubscribers } from './subscribers';
import { Targets } from './targets';

const HOOKS = 10_000;
const ONE_HANGS_IN = 10;
const TOKEN = 'bench';

/** Returns the time until every healthy hook had the update. */
async function postToAll(
  folder: string,
  targets: Targets,
  name: string,
  hangs: (index: number) => boolean,
): Promise<number> {
  const port = await freePort();
  const indexes = Array.from({ length: HOOKS }, (_, index) => index);
  const healthy = indexes.filter((index) => !hangs(index)).length;
  const reached = new Set<string | undefined>();
  let alerts = 0;
  const receiver = createServer((request, response) => {
    if (request.url?.startsWith('/hangs')) return;
    void json(request).then((body) => {
      if (request.url === '/ops') alerts++;
      else if (Object.hasOwn(body as object, 'incident')) reached.add(request.url);
      response.end();
    });
  }).listen(port, '127.0.0.1');
  const origin = `http://127.0.0.1:${port}`;
  targets.answer = () => 200;
  const file = writeConfig(folder, name, {
    server: { public_url: 'http://status.test', admin: { token: TOKEN } },
    scheduler: { interval: '1s', down_after_failures: 1 },
    notifier: {
      down_threshold: '0s',
      group_wait: '0s',
      group_interval: '0s',
      smtp: { host: '127.0.0.1', port: await freePort() },
      channels: [{ name: 'ops', type: 'webhook', url: `${origin}/ops` }],
    },
    subscribers: { enabled: true, automatic: false, allow_networks: ['127.0.0.1'] },
    targets: targets.list(3, 1),
  });
  seed(file, 90);
  addSubscribers(file, HOOKS, (index) => `${origin}/${hangs(index) ? 'hangs' : 'takes'}/${index}`);
  const ours = serve(file);
  const url = await ours.url();

  async function alertMs(failing: number): Promise<number> {
    let failedAt: number | undefined;
    targets.answer = (index) => {
      if (index === failing) failedAt ??= performance.now();
      return index > 0 && index <= failing ? 500 : 200;
    };
    await until(() => alerts === failing, 5);
    return performance.now() - (failedAt ?? NaN);
  }
  const calmMs = await alertMs(1);
  const began = performance.now();
  await fetch(`${url}/api/v1/incidents`, {
    method: 'POST',
    headers: { authorization: `Bearer ${TOKEN}` },
    body: JSON.stringify({ title: 'Slow', message: 'We are on it.', targets: { t0: 'degraded' } }),
  });
  await pause(5000);
  if (healthy < HOOKS)
    show('From a failure to its DOWN, meanwhile', await alertMs(2), 'ms', ['before the update', calmMs]);
  await until(() => reached.size === healthy);
  const tookMs = performance.now() - began;
  receiver.close().closeAllConnections();
  await ours.stop();
  return tookMs;
}

export async function hooks(folder: string): Promise<void> {
  const targets = await Targets.overHttps(folder);
  const allHealthyMs = await postToAll(folder, targets, 'healthy-hooks', () => false);
  const tookMs = await postToAll(folder, targets, 'hanging-hooks', (index) => index % ONE_HANGS_IN === 0);
  show('Until every healthy hook has the update', tookMs / 1000, 's', [
    'when none hangs',
    allHealthyMs / 1000,
  ]);
}
