import { dirname, resolve } from 'node:path';
import { isMap } from 'yaml';
import { checkers } from '@/checkers/registry';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { isMapping } from '@/lib/base/fields/section';
import { channelTypes } from '@/lib/io/channels/registry';
import { judgeBlanks } from './blanks';
import { configSchema, type Config } from './config';
import { describeIssue, duplicateTargets } from './issues';
import { configError, ConfigLimitError, problemLines, type Problem } from './problems';
import { brokenReferences } from './references';
import { findSecrets } from './secrets';
import { configuredChannels, withProxy } from './sections/notifier';
import type { WrittenSubscribers } from './sections/subscribers';
import { targetSchema, withDefaults } from './sections/target';
import { readSource } from './source';
import { Variables, type Environment } from './variables';
import { findWarnings } from './warnings';
import { parseYaml } from './yaml-syntax';
import { toTree } from './yaml-tree';

interface LoadOptions {
  environment?: Environment;
  /**
   * Refuses a file without `targets`, for a reload. A file cut off above them is valid, and would end every open
   * outage.
   */
  needsTargets?: boolean;
  /** Reads only these keys, such as `storage` or `server.listen`, for a command that must work without the others' secrets. */
  only?: string[];
}

/** A customers' channel must never get an alert, which has private names and reasons. */
function splitChannels(
  notifier: Config['notifier'],
  subscribers: WrittenSubscribers,
): Pick<Config, 'notifier' | 'subscribers'> {
  const isForCustomers = ({ name }: { name: string }): boolean => subscribers.channels.includes(name);
  const own = { ...notifier, channels: notifier.channels.filter((each) => !isForCustomers(each)) };
  const named = notifier.channels.filter(isForCustomers).map((each) => ({ ...each, page: DEFAULT_PAGE }));
  const whole = subscribers.channels.flatMap((each) => (typeof each === 'string' ? [] : each));
  return {
    notifier: { ...own, enabled: own.enabled && configuredChannels(own).length > 0 },
    subscribers: { ...subscribers, channels: [...named, ...whole] },
  };
}

/** Also keeps `x-` keys, which may have anchors, and `<<`, which may merge in a wanted key. */
function keepOnly(node: unknown, paths: readonly string[]): void {
  if (!isMap(node)) return;
  node.items = node.items.filter(({ key, value }) => {
    const name = String(key);
    const inner = paths.flatMap((path) => (path.startsWith(`${name}.`) ? path.slice(name.length + 1) : []));
    if (inner.length > 0) keepOnly(value, inner);
    return inner.length > 0 || paths.includes(name) || name.startsWith('x-') || name === '<<';
  });
}

function validateTree(text: string, file: string, options: LoadOptions, problems: Problem[]): Config | null {
  const baseDir = dirname(resolve(file));
  const { environment = process.env, needsTargets, only } = options;
  const document = parseYaml(text, problems);
  if (problems.length > 0) return null;
  if (!document?.contents)
    throw new ConfigLimitError(0, 'The file is empty. It should at least say "targets: []".');
  if (only) keepOnly(document.contents, only);

  const variables = new Variables(environment, baseDir, problems);
  const tree = toTree(document.contents, (value, offset) => variables.expand(value, offset), problems);
  if (!isMapping(tree.value))
    throw new ConfigLimitError(0, 'The file must be a mapping, with keys such as "targets:".');
  const written = Object.fromEntries(Object.entries(tree.value).filter(([key]) => !key.startsWith('x-')));

  const result = configSchema(baseDir, environment, targetSchema(baseDir)).safeParse(written);
  const found = (result.error?.issues ?? []).flatMap((issue) => describeIssue(issue, tree));
  const blanks = judgeBlanks(written, tree, variables.emptyAt);
  for (const problem of [
    ...blanks.errors,
    ...found,
    ...duplicateTargets(written.targets, tree),
    // A reference may be to a section that was not read.
    ...(only ? [] : brokenReferences(written, tree)),
  ]) {
    if (!variables.failedAt.has(problem.offset)) problems.push(problem);
  }
  if (!result.success || problems.length > 0) return null;
  if (needsTargets && !('targets' in written)) {
    throw new ConfigLimitError(
      text.length,
      'The targets are gone, as if saved half-way. To remove all, write "targets: []".',
    );
  }

  const { targets, ...sections } = result.data;
  const secretsIn = (part: unknown): string[] => findSecrets(part, (value) => variables.insertionsIn(value));
  const withSecrets = <Entry extends { options: object }>(
    entry: Entry,
    type: { secrets?(options: object): string[] },
  ): Entry => ({
    ...entry,
    secrets: [...new Set([...secretsIn(entry.options), ...(type.secrets?.(entry.options) ?? [])])],
  });
  const { server, notifier, subscribers } = sections;
  const config = {
    ...sections,
    notifier: {
      ...notifier,
      channels: notifier.channels.map((each) => withSecrets(each, channelTypes[each.type])),
    },
    subscribers: {
      ...subscribers,
      channels: subscribers.channels.map((each) =>
        typeof each === 'string'
          ? each
          : withSecrets(withProxy(each, notifier.proxy), channelTypes[each.type]),
      ),
    },
    secretFiles: [...variables.files],
    secrets: secretsIn([
      server,
      sections.auth,
      sections.pages,
      sections.publish,
      sections.heartbeat,
      notifier.smtp,
      subscribers.smtp,
      { proxy: notifier.proxy },
      sections.cluster,
    ]),
    targets: targets.map((each) => withSecrets(withDefaults(each, sections), checkers[each.type])),
  };
  const complete = { ...config, ...splitChannels(config.notifier, config.subscribers), warnings: [] };
  const warnings = findWarnings(complete, config, tree, blanks.warnings);
  return { ...complete, warnings: problemLines(file, text, warnings) };
}

/** Reads and checks a config file. Throws a ConfigError that lists everything wrong with it. */
export function loadConfig(file: string, options: LoadOptions = {}): Config {
  return parseConfig(readSource(file), file, options);
}

/** As `loadConfig`, for text that is not yet in `file`. */
export function parseConfig(text: string, file: string, options: LoadOptions = {}): Config {
  const problems: Problem[] = [];
  try {
    const config = validateTree(text, file, options, problems);
    if (config) return config;
  } catch (error) {
    if (!(error instanceof ConfigLimitError)) throw error;
    problems.push(error);
  }
  throw configError(file, text, problems);
}
