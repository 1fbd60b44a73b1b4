import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { runCheck } from '@/checkers/run';
import { messageOf, OperatorError } from '@/lib/base/core/errors';
import { oneLine } from '@/lib/base/core/text';
import { closest } from '@/lib/base/fields/suggest';
import { targetFromAddress } from '@/lib/data/config/address';
import { withoutTarget, withTarget, writtenTargets } from '@/lib/data/config/edit';
import { loadConfig, parseConfig } from '@/lib/data/config/load';
import { ConfigError } from '@/lib/data/config/problems';
import { rewriteConfig } from '@/lib/data/config/rewrite';
import { readSource } from '@/lib/data/config/source';
import { starterConfig, toYaml, writeNewConfig } from '@/lib/data/config/starter';
import type { ClientOptions } from './client';
import { print } from './options';
import { addThroughApi, assertPasses, removeThroughApi } from './target-api';

export interface AddOptions extends ClientOptions {
  name?: string;
  group?: string;
  force?: boolean;
}

function targetFrom(address: string, { name, group }: AddOptions): Record<string, string> & { name: string } {
  const read = targetFromAddress(address);
  if ('problem' in read) throw new OperatorError(`The address ${read.problem}`, 2);
  const { name: host, ...keys } = read.keys;
  return { name: name ?? host, ...(group && { group }), ...keys };
}

const idOf = ({ id, name }: Record<string, unknown>): string =>
  String(id ?? name)
    .trim()
    .normalize();

export async function addTarget(options: AddOptions, address: string): Promise<void> {
  const file = resolve(options.config);
  const written = targetFrom(address, options);
  if (options.url !== undefined) return addThroughApi(options, written);
  let targets;
  try {
    ({ targets } = parseConfig(toYaml({ targets: [written] }), file));
  } catch (error) {
    throw new ConfigError(messageOf(error).replace(/^.*?:\d+:\d+: targets\[0\]\./gm, 'Its '));
  }
  for (const target of targets) {
    const { status, latencyMs, reason, detail } = await runCheck(target);
    assertPasses({ status, latency_ms: latencyMs, reason, detail }, options);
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

/** The service itself writes the editable file, so that the edit is listed under Changes and can be undone. */
function editedIdOf(file: string, wanted: string): string | undefined {
  const { editable } = loadConfig(file, { only: ['editable'] });
  const targets = editable && existsSync(editable.path) ? writtenTargets(readSource(editable.path)) : [];
  const found =
    targets.find((each) => idOf(each) === wanted.normalize()) ?? targets.find(({ name }) => name === wanted);
  return found && idOf(found);
}

export async function removeTarget(options: ClientOptions, wanted: string): Promise<void> {
  if (options.url !== undefined) return removeThroughApi(options, wanted);
  const file = resolve(options.config);
  const editedId = readSource(file).includes('editable') ? editedIdOf(file, wanted) : undefined;
  if (editedId) return removeThroughApi(options, editedId);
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
