import { chmodSync, mkdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { MAX_RUNNING } from '@/checkers/plugin/run';
import { receiveOptions } from '@/checkers/portable';
import { runCheck } from '@/checkers/run';
import { addTarget } from '@/lib/cli/commands/target';
import { checkKeys } from '@/lib/cli/import/kuma/check';
import { loadConfig } from '@/lib/data/config/load';
import { printableConfig } from '@/lib/data/config/printable';
import { toolPath } from '../../../scripts/test-tools';
import { launch, serve } from '../../support/command';
import {
  check,
  configOf,
  problemsOf,
  targetOf,
  tempFile,
  tempFolder,
  until,
  writeConfig,
} from '../../support/files';
import { freePort, serveTcp } from '../../support/net';
import { isRunning, linesIn, pidsIn } from '../../support/processes';
import { Rig } from '../../support/rig';

const plugin = (name) => join(dirname(toolPath('monitoring-plugins')), name);
const command = (run, more = {}) => ({ name: 'It', type: 'command', run, ...more });
const shell = (script, more = {}) => command(['sh', '-c', script], more);

afterEach(() => void vi.unstubAllEnvs());

describe("Debian's plugins", () => {
  test.each([
    [0, { status: 'up', reason: null, detail: 'OK: the text' }],
    [1, { status: 'degraded', reason: 'WARNING: the text' }],
    [2, { status: 'down', reason: 'CRITICAL: the text' }],
    [3, { status: 'unknown', reason: 'UNKNOWN: the text' }],
  ])('the exit code %i gives %j', async (code, expected) => {
    expect(await check(command([plugin('check_dummy'), code, 'the text']))).toMatchObject(expected);
  });

  test('check_tcp gives its time as the value, and is down for a closed port', async () => {
    const checkPort = (port) => check(command([plugin('check_tcp'), '-H', '127.0.0.1', '-p', port]));
    expect(await checkPort((await serveTcp()).port)).toMatchObject({
      status: 'up',
      detail: expect.stringMatching(/^TCP OK[^|]*$/),
      measure: { value: expect.any(Number), unit: 'seconds' },
    });
    expect(await checkPort(await freePort())).toMatchObject({
      status: 'down',
      reason: expect.stringContaining('refused'),
    });
  });
});

test.each([
  ['echo gone; exit 7', 'down', 'The command exited with the code 7. gone'],
  ['exit 2', 'down', 'The command exited with the code 2.'],
  ['exit 1', 'degraded', 'The command exited with the code 1.'],
  ['echo noise >&2; echo; echo first; echo second; exit 2', 'down', 'first'],
  ['echo only here >&2; exit 2', 'down', 'only here'],
  ['cat; echo no input; exit 2', 'down', 'no input'],
  ['./not-there', 'unknown', expect.stringMatching(/^The command exited with the code 127\. .*not found/)],
  ['kill -KILL $$', 'unknown', 'The command was killed by SIGKILL.'],
])('"%s" is %s', async (script, status, reason) => {
  expect(await check(shell(script))).toMatchObject({ status, reason });
});

test.each([
  ['SLOW | wait=42s;30;120 jobs=310', { value: 42, unit: 'seconds' }],
  ["SLOW|'free = space'=-1.5%", { value: -1.5, unit: 'percent' }],
  ['SLOW\nmore text | load=0,25;1;2', { value: 0.25, unit: '' }],
  ['SLOW | sent=12c', { value: 12, unit: '' }],
  ['SLOW | first=U second=3', undefined],
  ['SLOW | huge=1e999', undefined],
  ['SLOW\njobs=3', undefined],
])('the output %j has the value %j, also for a failure', async (output, measure) => {
  const result = await check(command(['sh', '-c', 'echo "$0"; exit 2', output]));
  expect(result.reason).toBe('SLOW');
  expect(result.measure).toEqual(measure);
});

test('a flood of output does not block the program, and only its beginning is kept', async () => {
  const result = await check(shell('yes | head -c 20000000 | tr -d "\\n"; echo "| late=1"; exit 2'));
  expect(result).toMatchObject({ status: 'down', reason: `${'y'.repeat(499)}…`, measure: undefined });
});

test('no shell reads the arguments', async () => {
  expect((await check(command(['echo', '$(id) `id`; * > ~']))).detail).toBe('$(id) `id`; * > ~');
});

test('the program and the working folder follow the config file', async () => {
  const folder = realpathSync(tempFolder());
  mkdirSync(join(folder, 'below'));
  chmodSync(tempFile('where', '#!/bin/sh\npwd\n', folder), 0o755);
  const written = [command(['./where']), command(['./where'], { name: 'Below', cwd: 'below' })];
  const { targets, warnings } = loadConfig(writeConfig({ targets: written }, folder));
  expect(warnings).toEqual([]);
  expect(await Promise.all(targets.map(runCheck))).toMatchObject([
    { detail: folder },
    { detail: join(folder, 'below') },
  ]);
});

test.each([
  [command(['./gone']), /run: .*gone is missing or not executable/, /Cannot run .*gone: it does not exist/],
  [command(['./config.yaml']), /run: .*is missing or not executable/, /permission is denied/],
  [command(['true'], { env: { PATH: 'bin' } }), /run: the program "true" is not on PATH/, /does not exist/],
  [command(['true'], { cwd: 'gone' }), /cwd: .*gone is not a folder/, /Cannot run in .*gone/],
])('%j gives a warning and no data', async (target, warning, reason) => {
  const { targets, warnings } = configOf({ targets: [target] });
  expect(warnings).toEqual([expect.stringMatching(warning)]);
  expect(await runCheck(targets[0])).toMatchObject({
    status: 'unknown',
    reason: expect.stringMatching(reason),
  });
});

test('a program that the system refuses to start gives no data', async () => {
  const result = await check(command(['true', ...Array(3).fill('x'.repeat(140_000))]));
  expect(result).toMatchObject({ status: 'unknown', reason: expect.stringContaining('E2BIG') });
});

test.each([
  [{ run: 'echo hi' }, /run: must be a list of the program and its arguments/],
  [{ run: [] }, /run: must name a program/],
  [{ run: ['echo', 'a\0b'] }, /NUL/],
  [{ env: { 'A=B': 'c' } }, /is not the name of a variable/],
  [{ locations: ['hub', 'far'] }, /locations: cannot be used, since a command target is checked from this/],
])('%j is a config error', (keys, problem) => {
  expect(problemsOf({ targets: [command(['true'], keys)] })).toContainEqual(expect.stringMatching(problem));
});

describe('secrets', () => {
  test('the program gets a few harmless variables, and those in env', async () => {
    vi.stubEnv('SMTP_PASSWORD', 'ours').stubEnv('TZ', 'Asia/Tokyo').stubEnv('LANG', 'C');
    const file = join(tempFolder(), 'environment');
    await check(command(['cp', '/proc/self/environ', file], { env: { COLOUR: 'red', LANG: 'C.UTF-8' } }));
    const given = readFileSync(file, 'utf8').split('\0').filter(Boolean);
    expect(given).toEqual(expect.arrayContaining(['COLOUR=red', 'LANG=C.UTF-8', 'TZ=Asia/Tokyo']));
    const expected = /^(PATH|HOME|USER|LOGNAME|LANG|LANGUAGE|LC_\w+|TZ|TMPDIR|COLOUR|STATUSPAGE_RUN_ID)=/;
    expect(given.filter((each) => !expected.test(each))).toEqual([]);
  });

  test('what is passed is masked in the reason, the address and the printed config', async () => {
    const env = {
      API_TOKEN: 'hush1|hush2',
      PEM: '${PEM}',
      STORE: 'redis://me:hush3@127.0.0.1/',
      CITY: 'Trondheim',
    };
    const script = 'echo "$* $API_TOKEN $STORE $CITY $PEM"; exit 2';
    const config = configOf(
      { targets: [command(['sh', '-c', script, 'sh', '--password=hush4', '-p', '${DB}'], { env })] },
      { DB: 'hush5', PEM: 'hush6\nhush7' },
    );
    const [target] = config.targets;
    expect((await runCheck(target)).reason).toBe(
      '--password=*** -p *** *** redis://***@127.0.0.1/ Trondheim ***',
    );
    expect(JSON.stringify(printableConfig(config))).not.toContain('hush');
    const rig = new Rig({ targets: [command(['true', '--token', 'hush8', '${DB:-hush9}'])] });
    expect(rig.store.targets.get(rig.watched[0].key).address).toBe('true --token *** ***');
  });
});

test('a probe refuses the type', () => {
  const { options } = targetOf(command(['true']));
  expect(() => receiveOptions('command', options)).toThrow('it has no check of the type "command"');
});

test('neither an import nor "target add" makes a command target', async () => {
  expect(() => checkKeys({ type: 'command' }, () => undefined, {})).toThrow('no check of the type');
  const config = join(tempFolder(), 'config.yaml');
  await expect(addTarget({ config }, 'command://true')).rejects.toThrow(
    'command://, for which there is no check',
  );
});

describe('nothing outlives a check', () => {
  const SLEEPER = `sh -c 'echo $$ >> "$0"; exec sleep 600' "$PIDS"`;
  /** A child, a grandchild, a daemon in a session of its own, and an orphan without our variables. */
  const FAMILY = `${SLEEPER} & (${SLEEPER} & wait) & (setsid ${SLEEPER} &); (env -i ${SLEEPER} &);`;

  function family(then, more = {}) {
    const file = tempFile('pids', '');
    return { file, target: shell(`${FAMILY} ${then}`, { env: { PIDS: file }, timeout: '60s', ...more }) };
  }

  const expectAllToDie = (pids) => expect.poll(() => pids.filter(isRunning)).toEqual([]);

  test('at the timeout, which is down', async () => {
    // One more child has left both the session and our variables behind, as a browser does.
    const { file, target } = family(`env -i setsid ${SLEEPER} & echo $$ >> "$PIDS"; wait`);
    const parsed = targetOf(target);
    const timers = vi.spyOn(globalThis, 'setTimeout');
    const result = runCheck(parsed);
    const pids = await pidsIn(file, 6);
    expect(pids.filter(isRunning)).toHaveLength(6);
    // The timeout is fired by hand, so that a slow machine has had the time to start them all.
    const [expire] = timers.mock.calls.find(([, ms]) => ms === parsed.timeout_ms);
    timers.mockRestore();
    expire();
    expect(await result).toMatchObject({
      status: 'down',
      reason: expect.stringMatching(/^Timed out after 1m waiting for the command to end/),
    });
    await expectAllToDie(pids);
  });

  test('when the program has exited, but not what belongs to another check', async () => {
    const gate = join(tempFolder(), 'gate');
    const leaving = family(`until [ -e ${gate} ]; do sleep 0.02; done; echo done`);
    const staying = family(`until [ -e ${gate}2 ]; do sleep 0.02; done`);
    const results = [check(leaving.target), check(staying.target)];
    const left = await pidsIn(leaving.file, 4);
    const others = await pidsIn(staying.file, 4);
    tempFile('gate', '', dirname(gate));
    expect(await results[0]).toMatchObject({ status: 'up', detail: 'done' });
    await expectAllToDie(left);
    expect(others.filter(isRunning)).toEqual(others);
    tempFile('gate2', '', dirname(gate));
    await results[1];
  });

  test('when the service stops', async () => {
    const { file, target } = family('wait');
    const service = await serve({ targets: [target] });
    const pids = await pidsIn(file, 4);
    expect(await service.stop()).toBe(0);
    await expectAllToDie(pids);
  });

  test('when "statuspage check" is interrupted', async () => {
    const { file, target } = family('wait');
    const checking = launch(['check', '-c', writeConfig({ targets: [target] })]);
    const pids = await pidsIn(file, 4);
    expect(await checking.stop('SIGINT')).toBe(130);
    await expectAllToDie(pids);
  });
});

test('only so many programs run at once, and the others get their turn with all their output', async () => {
  const folder = tempFolder();
  const script = 'echo start >> log; until [ -e gate ]; do sleep 0.2; done; echo end >> log; echo done';
  const target = targetOf(shell(script, { cwd: folder, timeout: '60s' }));
  const results = Array.from({ length: MAX_RUNNING + 8 }, () => runCheck(target));
  await until(() => linesIn(join(folder, 'log')).length >= MAX_RUNNING);
  tempFile('gate', '', folder);
  for (const result of await Promise.all(results))
    expect(result).toMatchObject({ status: 'up', detail: 'done' });
  expect(linesIn(join(folder, 'log')).indexOf('end')).toBe(MAX_RUNNING);
});
