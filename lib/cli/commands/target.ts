import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { runCheck } from '@/checkers/run';
import { messageOf, OperatorError } from '@/lib/base/core/errors';
import { oneLine } from '@/lib/base/core/text';
import { targetFromAddress } from '@/lib/data/config/address';
import { withoutTarget, withTarget, writtenTargets } from '@/lib/data/config/edit';
import { loadConfig, parseConfig } from '@/lib/data/config/load';
import { ConfigError } from '@/lib/data/config/problems';
import { rewriteConfig } from '@/lib/data/config/rewrite';
import { readSource } from '@/lib/data/config/source';
import { starterConfig, toYaml, writeNewConfig } from '@/lib/data/config/starter';
import { findTarget, noSuchTarget, writtenIdOf } from '@/lib/data/config/target-names';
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

function namesIn(text: string): { id: string; name: unknown }[] {
  return writtenTargets(text).map((target) => ({ id: writtenIdOf(target), name: target.name }));
}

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
    if (findTarget(namesIn(text), writtenIdOf(written)))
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
  const targets = editable && existsSync(editable.path) ? namesIn(readSource(editable.path)) : [];
  return findTarget(targets, wanted)?.id;
}

export async function removeTarget(options: ClientOptions, wanted: string): Promise<void> {
  if (options.url !== undefined) return removeThroughApi(options, wanted);
  const file = resolve(options.config);
  const editedId = readSource(file).includes('editable') ? editedIdOf(file, wanted) : undefined;
  if (editedId) return removeThroughApi(options, editedId);
  rewriteConfig(file, (text) => {
    const targets = namesIn(text);
    const found = findTarget(targets, wanted);
    if (!found) throw new OperatorError(noSuchTarget(targets, wanted), 2);
    return withoutTarget(text, targets.indexOf(found));
  });
  print(`Removed "${oneLine(wanted)}" from ${file}. Its history is kept, should you add it again.`);
}
