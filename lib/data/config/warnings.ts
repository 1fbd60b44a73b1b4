// What is valid in a config, and yet probably not what was meant.
import { checkers } from '@/checkers/registry';
import { hasRole } from '@/lib/base/core/roles';
import type { Report } from '@/lib/base/fields/section';
import { channelTypes } from '@/lib/io/channels/registry';
import type { Config } from './config';
import { findPage, pagesOf } from './pages';
import { problemWithKey, type Problem } from './problems';
import type { WrittenSubscribers } from './sections/subscribers';
import type { Tree } from './yaml-tree';

const MAX_WARNINGS = 100;

function hasTwoEditors({ server: { admin }, auth: { users, tokens, oidc, proxy } }: Config): boolean {
  const editors = [...users, ...tokens].filter(({ role }) => hasRole(role, 'editor'));
  return Boolean(oidc ?? proxy) || [admin.user, admin.token, ...editors].filter(Boolean).length > 1;
}

/** `written` has the channels where the file has them. */
export function findWarnings(
  config: Config,
  written: Pick<Config, 'notifier'> & { subscribers: WrittenSubscribers },
  tree: Tree,
  aboutBlanks: Problem[],
): Problem[] {
  const warnings = aboutBlanks.slice(0, MAX_WARNINGS);
  const warn = (path: PropertyKey[], message: string): void => {
    if (warnings.length < MAX_WARNINGS) warnings.push(problemWithKey(tree.locate(path).key, path, message));
  };
  const under =
    (...path: PropertyKey[]): Report =>
    (key, message) =>
      warn([...path, key], message);
  for (const [index, { type, options }] of config.targets.entries())
    checkers[type].warn?.(options, under('targets', index));
  for (const [index, { type, options }] of written.notifier.channels.entries())
    channelTypes[type].warn?.(options, under('notifier', 'channels', index));
  for (const [index, channel] of written.subscribers.channels.entries()) {
    if (typeof channel === 'string') continue;
    const report = under('subscribers', 'channels', index);
    channelTypes[channel.type].warn?.(channel.options, report);
    for (const id of channel.targets?.filter(
      (each) => !findPage(config, channel.page)?.targetIds.has(each),
    ) ?? [])
      report(
        'targets',
        `the page ${channel.page} does not show "${id}", so this channel hears nothing of it.`,
      );
  }
  if (config.incidents.approval && !hasTwoEditors(config))
    warn(
      ['incidents', 'approval'],
      'needs a second person or token with the role editor, or nothing can be published.',
    );
  for (const [index, { config: own }] of pagesOf(config).entries()) {
    const pagePath = index === 0 ? ['page'] : ['pages', index - 1];
    const path = [...pagePath, 'show'];
    const isUnused = (name: string): boolean => !own.targets.some((target) => target.group === name);
    for (const group of Object.keys(own.page.groups).filter(isUnused))
      warn([...pagePath, 'groups', group], 'no target that this page shows is in this group.');
    const { groups = [], tags = {} } = own.page.show ?? {};
    for (const group of groups.filter(isUnused))
      warn([...path, 'groups'], `no target that this page may show is in the group "${group}".`);
    for (const [name, values] of Object.entries(tags))
      if (!own.targets.some((target) => values.some((value) => target.tags[name] === value)))
        warn([...path, 'tags', name], 'no target that this page may show has this tag.');
  }
  return warnings;
}
