// The home page under wrk, with 50 targets being checked.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';
import { promisify } from 'node:util';
import { toolPath } from '../scripts/test-tools';
import { bareServer } from './bare';
import { show } from './figures';
import { seed } from './history';
import { serve, until, writeConfig, type Started } from './processes';
import { Targets } from './targets';

const INTERVAL_MS = 5000;
/** Many short turns, since a shared machine's speed drifts within seconds. */
const ROUNDS = 11;
const ROUND_SECONDS = 2;
const CHANGES = 6;
const ACCEPTED = 'gzip, deflate, br';
const RANDOM_QUERY = 'request = function() return wrk.format(nil, "/?r=" .. math.random(1e9)) end';

export async function wrk(
  url: string,
  seconds: number,
  ...more: string[]
): Promise<{ rate: number; errors: number }> {
  const args = ['-t1', '-c100', `-d${seconds}s`, '-H', `Accept-Encoding: ${ACCEPTED}`, ...more, url];
  const { stdout } = await promisify(execFile)(toolPath('wrk'), args);
  const errors = stdout.match(/(?<=(connect|read|write|timeout|responses:) )\d+/g) ?? [];
  return {
    rate: Number(/Requests\/sec:\s+(\S+)/.exec(stdout)?.[1]),
    errors: errors.reduce((sum, each) => sum + Number(each), 0),
  };
}

export async function bareCopyOf(url: string): Promise<Started> {
  const [response] = (await once(
    http.get(url, { headers: { 'accept-encoding': ACCEPTED } }),
    'response',
  )) as [http.IncomingMessage];
  const { date, connection, 'keep-alive': keepAlive, ...headers } = response.headers;
  return bareServer(headers, await buffer(response));
}

/** Shows our rate beside the bare server's, and returns the number of our errors. */
export async function compare(name: string, url: string, bare: Started, ...more: string[]): Promise<number> {
  let ownRate = 0;
  let bareRate = 0;
  let errors = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const own = await wrk(url, ROUND_SECONDS, ...more);
    errors += own.errors;
    ownRate += own.rate / ROUNDS;
    bareRate += (await wrk(await bare.url(), ROUND_SECONDS, ...more)).rate / ROUNDS;
  }
  show(name, ownRate, '/s', ['bare node:http', bareRate]);
  return errors;
}

/** From the moment that the target gives its other answer until the page has it. */
async function changeMs(url: string, targets: Targets, status: 200 | 500): Promise<number> {
  let answeredAt: number | undefined;
  targets.answer = (index) => (index > 0 ? 200 : ((answeredAt ??= performance.now()), status));
  await until(
    // After a recovery the incident stays open for a while, so the headline does not turn green at once.
    async () => /<title>[^<]* is down/.test(await (await fetch(url)).text()) === (status === 500),
  );
  return performance.now() - (answeredAt ?? NaN);
}

export async function crowd(folder: string): Promise<void> {
  const targets = await Targets.overHttps(folder);
  const scheduler = { interval_ms: INTERVAL_MS, down_after_failures: 1 };
  const file = writeConfig(folder, 'crowd', { scheduler, targets: targets.list(50, 50) });
  const script = join(folder, 'random.lua');
  writeFileSync(script, RANDOM_QUERY);
  seed(file, 90);
  const ours = serve(file);
  const url = await ours.url();
  await pause(INTERVAL_MS);
  const bare = await bareCopyOf(url);
  for (const each of [url, await bare.url()]) await wrk(each, 2);

  targets.startCounting();
  let errors = 0;
  for (const [name, ...more] of [['Requests for /'], ['With a random query each', '-s', script]]) {
    errors += await compare(name ?? '', url, bare, ...more);
  }
  const { run, due } = targets.punctuality(50, INTERVAL_MS);
  show(`Checks missed, of ${due}`, due - run, '');

  const load = wrk(url, (CHANGES * INTERVAL_MS) / 1000 + 3);
  const delays: number[] = [];
  while (delays.length < CHANGES) delays.push(await changeMs(url, targets, delays.length % 2 ? 200 : 500));
  show(`A change of status is on the page, worst of ${CHANGES}`, Math.max(...delays), 'ms');
  show('Errors', errors + (await load).errors, '');
  await Promise.all([ours.stop(), bare.stop()]);
}
