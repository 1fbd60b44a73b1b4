import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { runCheck } from '@/checkers/run';
import { messageOf, OperatorError } from '@/lib/base/core/errors';
import { isPass } from '@/lib/base/core/levels';
import { listOf, oneLine } from '@/lib/base/core/text';
import { closest } from '@/lib/base/fields/suggest';
import { withoutTarget, withTarget, writtenTargets } from '@/lib/data/config/edit';
import { parseConfig } from '@/lib/data/config/load';
import { ConfigError } from '@/lib/data/config/problems';
import { rewriteConfig } from '@/lib/data/config/rewrite';
import { starterConfig, toYaml, writeNewConfig } from '@/lib/data/config/starter';
import { print, type CommonOptions } from './options';

export interface AddOptions {
  name?: string;
  group?: string;
  force?: boolean;
}

type KeysOf = (url: URL, written: string) => Record<string, string>;

const withUrl =
  (type: string): KeysOf =>
  (_, url) => ({ type, url });
const withDsn =
  (type: string): KeysOf =>
  (_, dsn) => ({ type, dsn });
const withHost =
  (type: string): KeysOf =>
  ({ hostname }) => ({ type, host: hostname });
const withAddress =
  (type: string, more = {}): KeysOf =>
  ({ host }) => ({ type, addr: host, ...more });
const redis: KeysOf = (_, addr) => ({ type: 'redis', addr });

const SCHEMES = new Map<string, KeysOf>(
  Object.entries({
    http: withUrl('http'),
    https: withUrl('http'),
    ws: withUrl('websocket'),
    wss: withUrl('websocket'),
    postgres: withDsn('postgres'),
    postgresql: withDsn('postgres'),
    mysql: withDsn('mysql'),
    mariadb: withDsn('mysql'),
    redis,
    rediss: redis,
    tcp: withAddress('tcp'),
    tls: withAddress('tls'),
    grpc: withAddress('grpc'),
    grpcs: withAddress('grpc', { tls: 'true' }),
    dns: withHost('dns'),
    ping: withHost('ping'),
    icmp: withHost('ping'),
  }),
);

function targetFrom(address: string, { name, group }: AddOptions): Record<string, string> & { name: string } {
  const written = address.includes('://') ? address.trim() : `https://${address.trim()}`;
  if (!URL.canParse(written))
    throw new OperatorError(
      'That is not a URL. Write one such as https://example.com or tcp://db.example.com:5432, and percent-encode a password in it.',
      2,
    );
  const url = new URL(written);
  const keysOf = SCHEMES.get(url.protocol.slice(0, -1));
  if (!keysOf)
    throw new OperatorError(
      `There is no check for ${url.protocol}//. Use ${listOf([...SCHEMES.keys()], 'or')}.`,
      2,
    );
  return { name: name ?? url.host, ...(group && { group }), ...keysOf(url, written) };
}

const idOf = ({ id, name }: Record<string, unknown>): string =>
  String(id ?? name)
    .trim()
    .normalize();

export async function addTarget(
  { config }: CommonOptions,
  address: string,
  options: AddOptions,
): Promise<void> {
  const file = resolve(config);
  const written = targetFrom(address, options);
  let targets;
  try {
    ({ targets } = parseConfig(toYaml({ targets: [written] }), file));
  } catch (error) {
    throw new ConfigError(messageOf(error).replace(/^.*?:\d+:\d+: targets\[0\]\./gm, 'Its '));
  }
  for (const target of targets) {
    const { status, latencyMs, reason, detail } = await runCheck(target);
    print(`${status}  ${latencyMs} ms  ${reason ?? detail}`);
    if (!options.force && !isPass(status))
      throw new OperatorError('It was not added. To add it although it fails, pass --force.');
  }
  if (!existsSync(file)) {
    writeNewConfig(file, starterConfig({ targets: [written] }));
    return print(
      `Wrote ${file}, with "${oneLine(written.name)}" and the admin credentials. Start the page with "statuspage serve".`,
    );
  }
  rewriteConfig(file, (text) => {
    if (writtenTargets(text).some((each) => [idOf(each), each.name].includes(idOf(written))))
      throw new OperatorError(
        `There is a target "${oneLine(written.name)}" already. Give this one another with --name.`,
        2,
      );
    return withTarget(text, written);
  });
  print(`Added "${oneLine(written.name)}" to ${file}.`);
}

export function removeTarget({ config }: CommonOptions, wanted: string): void {
  const file = resolve(config);
  rewriteConfig(file, (text) => {
    const targets = writtenTargets(text);
    const ids = targets.map(idOf);
    const index = ids.includes(wanted.normalize())
      ? ids.indexOf(wanted.normalize())
      : targets.findIndex(({ name }) => name === wanted);
    if (index >= 0) return withoutTarget(text, index);
    const guess = closest(wanted, ids);
    throw new OperatorError(
      `No target has the id "${oneLine(wanted)}".${guess ? ` Did you mean "${guess}"?` : ''}`,
      2,
    );
  });
  print(`Removed "${oneLine(wanted)}" from ${file}. Its history is kept, should you add it again.`);
}
