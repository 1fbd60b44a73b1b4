import { dirname, resolve } from 'node:path';
import { isMap } from 'yaml';
import { checkers } from '@/checkers/registry';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { isMapping } from '@/lib/base/fields/section';
import { channelTypes } from '@/lib/io/channels/registry';
import { judgeBlanks } from './blanks';
import { configSchema, type Config } from './config';
import { sectionDigests } from './digests';
import { EditedPart, readEdited } from './edited';
import { describeIssue, duplicateTargets } from './issues';
import { ConfigError, ConfigLimitError, problemLines, type Problem } from './problems';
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
  /** Stands in for the text of the editable file. */
  editedText?: string;
}

/** What reading has found so far. */
interface Findings {
  problems: Problem[];
  edited?: EditedPart | undefined;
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

/** Undefined unless the config names an editable file. */
function editedPartOf(
  { editable, targets }: Record<string, unknown>,
  { text, file }: { text: string; file: string },
  { editedText, only }: LoadOptions,
): EditedPart | undefined {
  if (typeof editable !== 'string' || !editable.trim()) return undefined;
  const path = resolve(dirname(file), editable.trim());
  if (path === resolve(file))
    throw new ConfigLimitError(0, 'editable: must name a file other than the config.');
  const start = { offset: text.length + 1, index: Array.isArray(targets) ? targets.length : 0 };
  return new EditedPart(path, only ? '' : (editedText ?? readEdited(path)), start);
}

function validateTree(text: string, file: string, options: LoadOptions, findings: Findings): Config | null {
  const { problems } = findings;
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
  const edited = editedPartOf(written, { text, file }, options);
  findings.edited = edited;
  const bothTrees = edited?.appendedTo(tree) ?? tree;
  const ownTargets = Array.isArray(written.targets) ? (written.targets as unknown[]) : [];
  const allTargets = [...ownTargets, ...(edited?.writtenTargets ?? [])];
  const acrossTargets = [
    ...duplicateTargets(allTargets, bothTrees, ownTargets.length),
    // A reference may be to a section that was not read.
    ...(only ? [] : brokenReferences({ ...written, targets: allTargets }, bothTrees)),
  ];
  for (const problem of [
    ...blanks.errors,
    ...found,
    ...(edited?.claim(acrossTargets, edited.problems) ?? acrossTargets),
  ]) {
    if (!variables.failedAt.has(problem.offset)) problems.push(problem);
  }
  if (!result.success || problems.length > 0 || edited?.problems.length) return null;
  if (needsTargets && !('targets' in written)) {
    throw new ConfigLimitError(
      text.length,
      'The targets are gone, as if saved half-way. To remove all, write "targets: []".',
    );
  }

  const { targets: own, editable, ...ownSections } = result.data;
  const sections = { ...ownSections, ...edited?.withLooks(ownSections) };
  const targets = [...own, ...(edited?.targets ?? [])];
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
    ...(sections.standby && { digests: sectionDigests(written) }),
    secretFiles: [...variables.files],
    secrets: secretsIn([
      server,
      sections.auth,
      ownSections.pages,
      sections.publish,
      sections.heartbeat,
      sections.standby,
      notifier.smtp,
      subscribers.smtp,
      { proxy: notifier.proxy },
      sections.cluster,
    ]),
    targets: targets.map((each) => withSecrets(withDefaults(each, sections), checkers[each.type])),
    editable: edited && {
      path: edited.path,
      text: edited.text,
      targetIds: edited.targets.map(({ id, name }) => id ?? name),
    },
  };
  const complete = { ...config, ...splitChannels(config.notifier, config.subscribers), warnings: [] };
  const warnings = findWarnings(complete, config, bothTrees, blanks.warnings);
  return {
    ...complete,
    warnings: [
      ...problemLines(file, text, edited?.claim(warnings, edited.warnings) ?? warnings),
      ...(edited ? problemLines(edited.path, edited.text, edited.warnings) : []),
    ],
  };
}

/** Reads and checks a config file. Throws a ConfigError that lists everything wrong with it. */
export function loadConfig(file: string, options: LoadOptions = {}): Config {
  return parseConfig(readSource(file), file, options);
}

/** As `loadConfig`, for text that is not yet in `file`. */
export function parseConfig(text: string, file: string, options: LoadOptions = {}): Config {
  const findings: Findings = { problems: [] };
  try {
    const config = validateTree(text, file, options, findings);
    if (config) return config;
  } catch (error) {
    if (!(error instanceof ConfigLimitError)) throw error;
    findings.problems.push(error);
  }
  const { problems, edited } = findings;
  const inEdited = edited ? problemLines(edited.path, edited.text, edited.problems) : [];
  throw new ConfigError([...problemLines(file, text, problems), ...inEdited].join('\n'), edited?.problems);
}
