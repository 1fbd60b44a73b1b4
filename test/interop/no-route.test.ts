// `addresses: all` on a machine without IPv6. That machine is a network namespace with nothing but loopback.
import { expect, test } from 'vitest';
import { toolPath } from '../../scripts/test-tools';
import { run } from '../support/command';
import { tempFile, writeConfig } from '../support/files';

const hosts = tempFile('hosts', '127.0.0.1 both.test\n2001:db8::1 both.test only6.test\n');
const sources = tempFile('nsswitch.conf', 'passwd: files\ngroup: files\nhosts: files\n');
const SETUP = `${toolPath('ip')} link set lo up && mount --bind ${hosts} /etc/hosts && mount --bind ${sources} /etc/nsswitch.conf`;

/** Listens on port 80 while it runs the program in its arguments. */
const listener = tempFile(
  'listener.cjs',
  `const [, , program, ...args] = process.argv;
   require('node:net').createServer((socket) => socket.end()).listen(80, '127.0.0.1', () =>
     require('node:child_process').spawn(program, args, { stdio: 'inherit' }).on('exit', () => process.exit()));`,
);

test('an address that this machine has no route to has no vote', async () => {
  const targets = ['both.test:80', 'both.test:81', 'only6.test:80'].map((addr) => ({
    name: addr,
    type: 'tcp',
    addr,
    addresses: 'all',
  }));
  const { stdout, stderr } = await run(['check', '--json', '-c', writeConfig({ targets })], {
    through: ['unshare', '-mn', 'sh', '-c', `${SETUP} && exec "$@"`, 'sh', process.execPath, listener],
  });
  expect(stderr).toBe('');
  const unchecked = 'Not checked: 2001:db8::1. This machine has no route to that address.';
  expect(JSON.parse(stdout)).toMatchObject([
    { status: 'up', detail: expect.stringContaining(`1 of 1 server passes. ${unchecked}`) },
    { status: 'down', reason: expect.stringMatching(/^1 of 1 server fails: 127.0.0.1\. .* Not checked/) },
    { status: 'unknown', reason: unchecked },
  ]);
});
