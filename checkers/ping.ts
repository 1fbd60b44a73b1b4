// Node cannot open an ICMP socket, so this runs the system's ping.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import type { z } from 'zod';
import { codeOf } from '@/lib/base/core/errors';
import { plural } from '@/lib/base/core/text';
import { bareHost, isHost } from '@/lib/base/fields/address';
import type { OptionsOf } from '@/lib/base/fields/section';
import { integer, text } from '@/lib/base/fields/values';
import { addressesOf } from '@/lib/io/net/connect';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { ipFamilyKey } from '@/lib/io/net/lookup';
import type { Checker, Pass } from './checker';

/** The shortest interval that every ping program allows an ordinary user. */
const INTERVAL_MS = 200;
/** Ping is interrupted this long before the deadline, so that it has time to print its statistics. */
const STATISTICS_MARGIN_MS = 250;
/** Only the end of the output is kept: duplicate replies can print without limit, and the statistics come last. */
const KEPT_OUTPUT = 4096;

const NOT_ALLOWED =
  'We may not open an ICMP socket. Give the service CAP_NET_RAW, or put its group into the sysctl net.ipv4.ping_group_range.';
/** Debian's ping asks for CAP_NET_RAW as it starts, and Linux will not start it where that has been dropped. */
const NOT_STARTED =
  'We may not start ping. Give the service CAP_NET_RAW. Or put a copy of ping ahead of it on PATH, and our group into the sysctl net.ipv4.ping_group_range.';
const NOT_INSTALLED = 'The ping program is not installed. On Debian, it is in the package iputils-ping.';

const keys = () =>
  ({
    host: text(254).refine(
      (host) => isHost(bareHost(host)),
      'must be a host name or an IP address, without a scheme or port.',
    ),
    count: integer(1, 50).default(3),
    ip_family: ipFamilyKey(),
  }) satisfies z.ZodRawShape;

/** `ip` comes from our own lookup, so no text from the config reaches ping's arguments. */
async function runPing(ip: string, count: number, deadline: Deadline): Promise<string> {
  const program = isIPv6(ip) && process.platform !== 'linux' ? 'ping6' : 'ping';
  const env = { ...process.env, LC_ALL: 'C' };
  let output = '';
  try {
    const child = spawn(program, ['-n', '-c', `${count}`, '-i', `${INTERVAL_MS / 1000}`, ip], {
      env,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const closed = once(child, 'close');
    // Without a pid, a signal would go to our own process group.
    if (child.pid) {
      const leftMs = deadline.remainingMs();
      const interrupt = setTimeout(
        () => child.kill('SIGINT'),
        Math.max(leftMs / 2, leftMs - STATISTICS_MARGIN_MS),
      );
      deadline.own({ destroy: () => (clearTimeout(interrupt), child.kill('SIGKILL')) });
      for (const stream of [child.stdout, child.stderr])
        stream
          .setEncoding('utf8')
          .on('data', (more: string) => (output = (output + more).slice(-KEPT_OUTPUT)));
    }
    await closed;
  } catch (error) {
    const reason = { ENOENT: NOT_INSTALLED, EPERM: NOT_STARTED, EACCES: NOT_STARTED }[codeOf(error)];
    throw new Failure(reason ?? `We could not run ping (${codeOf(error)}).`, { status: 'unknown' });
  }
  return output;
}

function evaluate(output: string, ip: string): Pass {
  const [, sent = 0, received = 0] = /(\d+) packets transmitted, (\d+) /.exec(output)?.map(Number) ?? [];
  if (received === 0 && /not permitted|permission denied/i.test(output))
    throw new Failure(NOT_ALLOWED, { status: 'unknown' });
  const noRoute = /unreachable|no route|time to live exceeded/i.test(output)
    ? ' There is no route to it.'
    : '';
  if (sent === 0 && !noRoute) throw new Failure(`We could not ping: ${output}`, { status: 'unknown' });

  const measure = { value: sent > 0 ? Math.round(100 * (1 - received / sent)) : 100, unit: 'percent lost' };
  if (received === 0) throw new Failure(`${ip} answered no ping.${noRoute}`, { measure });
  const roundTripMs = Number(/= [\d.]+\/([\d.]+)\//.exec(output)?.[1] ?? 0);
  const answered = `${ip} answered ${received} of ${plural(sent, 'ping')}`;
  return {
    detail: `${answered}, in ${roundTripMs} ms on average`,
    degraded: received < sent ? `${answered}.` : undefined,
    latencyMs: Math.round(roundTripMs),
    measure,
  };
}

export const ping: Checker<OptionsOf<typeof keys>> = {
  keys,
  address: ({ host }) => host,
  findsValue: () => true,

  async probe({ host, count }, deadline) {
    const [ip = ''] = await addressesOf(host, deadline);
    deadline.waitingFor = `${ip} to answer a ping`;
    // Half of the time is kept for the last reply, which would otherwise count as lost.
    const maxCount = 1 + Math.floor(deadline.remainingMs() / 2 / INTERVAL_MS);
    return evaluate(await runPing(ip, Math.min(count, maxCount), deadline), ip);
  },
};
