import type { Resolver } from 'node:dns/promises';
import { domainToASCII } from 'node:url';
import ipaddr from 'ipaddr.js';
import type { z } from 'zod';
import { asciiHost, bareHost, isHost } from '@/lib/base/fields/address';
import type { OptionsOf } from '@/lib/base/fields/section';
import { choice, list, text } from '@/lib/base/fields/values';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { dnsServerKey, explainDns, openResolver } from '@/lib/io/net/resolver';
import type { Checker } from './checker';

const RECORDS = ['A', 'AAAA', 'CNAME', 'MX', 'NS', 'PTR', 'SRV', 'TXT'] as const;
type RecordType = (typeof RECORDS)[number];

const keys = () =>
  ({
    host: text(254).refine(
      (host) => isHost(bareHost(host)),
      'must be a name such as example.com, without a scheme or port.',
    ),
    record: choice(RECORDS).default('A'),
    server: dnsServerKey(),
    expect: list(text(8000)).optional(),
    match: choice(['contains', 'exactly']).default('contains'),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

/** The ways to write one answer, the fullest first. */
type Spellings = string[];

function normalised(record: RecordType, value: string): string {
  if (record === 'TXT') return value;
  if (record === 'AAAA' && ipaddr.IPv6.isValid(value)) return ipaddr.parse(value).toString();
  const words = value.toLowerCase().split(/\s+/);
  return words
    .map((word) => (/[^ -~]/.test(word) ? domainToASCII(word) : word).replace(/\.(?=$|:\d+$)/, '') || '.')
    .join(' ');
}

/** Parses an `expect` entry: a TXT value may be quoted as dig prints it, and other values may be comma-separated. */
function expectedIn(record: RecordType, written: string): string[] {
  if (record !== 'TXT') return written.split(',').map((value) => normalised(record, value.trim()));
  return [/^".*"$/s.test(written) ? written.slice(1, -1).replaceAll('" "', '') : written];
}

function reverseName(host: string): string {
  if (ipaddr.IPv4.isValidFourPartDecimal(host)) return `${host.split('.').reverse().join('.')}.in-addr.arpa`;
  if (!ipaddr.IPv6.isValid(host)) return host;
  const digits = Buffer.from(ipaddr.parse(host).toByteArray()).toString('hex');
  return `${[...digits].reverse().join('.')}.ip6.arpa`;
}

async function resolveRecords(resolver: Resolver, host: string, record: RecordType): Promise<Spellings[]> {
  switch (record) {
    case 'MX':
      return (await resolver.resolveMx(host)).map(({ priority, exchange }) => [
        `${priority} ${exchange}`,
        exchange,
      ]);
    case 'SRV':
      return (await resolver.resolveSrv(host)).map(({ priority, weight, port, name }) => [
        `${priority} ${weight} ${port} ${name}`,
        `${name}:${port}`,
        name,
      ]);
    case 'TXT':
      // Node gives each byte as a character, and a long text in pieces.
      return (await resolver.resolveTxt(host)).map((pieces) => [
        Buffer.from(pieces.join(''), 'latin1').toString(),
      ]);
    default: {
      const values = await resolver.resolve(record === 'PTR' ? reverseName(host) : host, record);
      return (values as string[]).map((value) => [value]);
    }
  }
}

async function answersFor(options: Options, deadline: Deadline): Promise<Spellings[]> {
  const { host, record, server } = options;
  const resolver = await openResolver(server, deadline);
  try {
    const answers = await resolveRecords(
      resolver,
      record === 'PTR' ? bareHost(host) : asciiHost(host),
      record,
    );
    if (answers.length === 0) throw Object.assign(new Error(), { code: 'ENODATA' });
    return answers.map((spellings) => spellings.map((each) => normalised(record, each)));
  } catch (error) {
    throw await explainDns(error, resolver, host, record, server);
  }
}

function formatAnswers(answers: Spellings[]): string {
  return [...new Set(answers.map(([fullest]) => fullest))].sort().join(', ');
}

export const dns: Checker<Options> = {
  keys,
  address: ({ host, record, server }) => `${host} ${record}${server ? ` @${server}` : ''}`,

  validate({ expect, match }, report) {
    if (match === 'exactly' && !expect?.length) report('match', 'needs the values to match, under expect.');
  },

  async probe(options, deadline) {
    const answers = await answersFor(options, deadline);
    const expected = options.expect?.flatMap((written) => expectedIn(options.record, written)) ?? [];
    const missing = expected.filter((value) => !answers.some((spellings) => spellings.includes(value)));
    const others = answers.filter((spellings) => !expected.some((value) => spellings.includes(value)));
    if (missing.length > 0)
      throw new Failure(`The answer lacks ${missing.join(', ')}. It is: ${formatAnswers(answers)}`);
    if (options.match === 'exactly' && others.length > 0)
      throw new Failure(`The answer has more than was expected: ${formatAnswers(others)}`);
    return `${options.record} ${formatAnswers(answers)}`;
  },
};
