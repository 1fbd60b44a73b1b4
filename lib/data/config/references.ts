// Checks the keys that name other parts of the file. They are read as written, so that other errors do not hide these.
import { HUB } from '@/lib/base/core/locations';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { isMapping } from '@/lib/base/fields/section';
import { hintFor } from '@/lib/base/fields/suggest';
import { readFlag } from '@/lib/base/fields/values';
import { firstCycle } from './cycles';
import { problemWithKey, type Problem } from './problems';
import { whyNotShared, type WrittenKeys } from './tokens';
import type { Tree } from './yaml-tree';

/** Each hint searches every name, so the number of problems is limited. */
const MAX_PROBLEMS = 100;

function field(value: unknown, key: string): unknown {
  return isMapping(value) ? value[key] : undefined;
}

function texts(value: unknown): string[] {
  return [value]
    .flat()
    .flatMap((each) => (typeof each === 'string' && each.trim() ? each.trim().normalize() : []));
}

/** A list, or one text with commas. */
function namesIn(value: unknown): string[] {
  return texts(typeof value === 'string' ? value.split(',') : value);
}

function items(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function isPager(channel: unknown): boolean {
  return /^pagerduty$/i.test(texts(field(channel, 'type'))[0] ?? '');
}

export function brokenReferences(written: Record<string, unknown>, tree: Tree): Problem[] {
  const problems: Problem[] = [];
  const report = (path: PropertyKey[], message: () => string): void => {
    if (problems.length < MAX_PROBLEMS)
      problems.push(problemWithKey(tree.locate(path).value, path, message()));
  };

  const hasMail = texts(field(field(written.notifier, 'smtp'), 'to')).length > 0;
  const channels = new Set(hasMail ? ['email'] : []);
  for (const [index, channel] of items(field(written.notifier, 'channels')).entries()) {
    for (const name of texts(field(channel, 'name'))) {
      const other = name === 'email' && hasMail ? 'the recipients in smtp.to are' : 'another channel is';
      if (channels.has(name))
        report(
          ['notifier', 'channels', index, 'name'],
          () => `${other} called "${name}" too. Each name must be unique.`,
        );
      channels.add(name);
    }
  }

  const subscriberChannels = field(written.subscribers, 'channels');
  const forCustomers = namesIn(subscriberChannels);
  for (const name of forCustomers) {
    const channel = items(field(written.notifier, 'channels')).find(
      (each) => texts(field(each, 'name'))[0] === name,
    );
    if (!channel)
      report(
        ['subscribers', 'channels'],
        () => `there is no channel "${name}". Write the whole channel here, with its name, type and address.`,
      );
    else if (isPager(channel))
      report(['subscribers', 'channels'], () => `"${name}" is a pager. Use a chat channel or a webhook.`);
  }

  const targets = items(written.targets);
  const ids = targets.map((target) => texts(field(target, 'id') || field(target, 'name'))[0] ?? '');
  const dependencies = new Map(
    targets.map((target, index) => [ids[index] ?? '', texts(field(target, 'depends_on'))]),
  );
  const assertIds = (path: PropertyKey[], value: unknown): void => {
    for (const id of texts(value).filter((each) => !dependencies.has(each))) {
      report(path, () => `no target has the id "${id}". ${hintFor(id, [...dependencies.keys()])}`);
    }
  };
  const pageIds = [DEFAULT_PAGE, ...items(written.pages).flatMap((page) => texts(field(page, 'id')))];
  for (const [index, channel] of items(subscriberChannels).entries()) {
    const path = ['subscribers', 'channels', index];
    for (const name of texts(field(channel, 'name'))) {
      if (channels.has(name))
        report([...path, 'name'], () => `another channel is called "${name}" too. Each name must be unique.`);
      channels.add(name);
      forCustomers.push(name);
    }
    if (isPager(channel)) report([...path, 'type'], () => 'is a pager. Use a chat channel or a webhook.');
    for (const id of texts(field(channel, 'page')).filter((each) => !pageIds.includes(each)))
      report([...path, 'page'], () => `no page has the id "${id}". ${hintFor(id, pageIds)}`);
    assertIds([...path, 'targets'], field(channel, 'targets'));
  }
  assertIds(['scheduler', 'canary'], field(written.scheduler, 'canary'));
  const canary = targets[ids.indexOf(texts(field(written.scheduler, 'canary'))[0] ?? '\0')];
  if (/^(manual|checkin|inbound|combined)$/i.test(texts(field(canary, 'type'))[0] ?? ''))
    report(['scheduler', 'canary'], () => 'must be a target that we check ourselves.');
  if (namesIn(field(canary, 'locations')).some((name) => name !== HUB))
    report(
      ['scheduler', 'canary'],
      () => "stands for this machine's own uplink, and so cannot have other locations.",
    );
  const locations = [HUB, ...namesIn(field(written.cluster, 'locations'))];
  const firstWithToken = new Map<string, WrittenKeys>();
  for (const [index, window] of items(written.maintenance).entries())
    assertIds(['maintenance', index, 'targets'], field(window, 'targets'));
  for (const [index, template] of items(field(written.incidents, 'templates')).entries()) {
    const named = field(template, 'targets');
    assertIds(['incidents', 'templates', index, 'targets'], isMapping(named) ? Object.keys(named) : named);
  }
  const privateIds = new Set(ids.filter((_, index) => readFlag(field(targets[index], 'public')) === false));
  const manualIds = new Set(
    ids.filter((_, index) => /^manual$/i.test(texts(field(targets[index], 'type'))[0] ?? '')),
  );
  const assertShown = (path: PropertyKey[], page: unknown): void => {
    const named = field(field(page, 'show'), 'targets');
    const access = field(page, 'access');
    assertIds([...path, 'show', 'targets'], named);
    if (isMapping(access) || /^login$/i.test(texts(access)[0] ?? '')) return;
    for (const id of texts(named).filter((each) => privateIds.has(each)))
      report(
        [...path, 'show', 'targets'],
        () => `"${id}" is private, so it needs a page under pages whose access is not public.`,
      );
  };
  assertShown(['page'], written.page);
  for (const [index, page] of items(written.pages).entries()) assertShown(['pages', index], page);
  for (const [index, target] of targets.entries()) {
    for (const name of namesIn(field(target, 'notify')).filter((each) => forCustomers.includes(each)))
      report(
        ['targets', index, 'notify'],
        () => `"${name}" is one of subscribers.channels, which get no alerts.`,
      );
    assertIds(['targets', index, 'depends_on'], field(target, 'depends_on'));
    assertIds(['targets', index, 'of'], field(target, 'of'));
    for (const id of texts(field(target, 'of')).filter((each) => manualIds.has(each)))
      report(['targets', index, 'of'], () => `"${id}" is a manual target, which has no check to follow.`);
    for (const token of texts(field(target, 'token'))) {
      const keys: WrittenKeys = (key) => texts(field(target, key))[0];
      const first = firstWithToken.get(token);
      const problem = first && whyNotShared(first, keys);
      if (problem) report(['targets', index, 'token'], () => problem);
      if (!first) firstWithToken.set(token, keys);
    }
    for (const name of namesIn(field(target, 'locations')).filter((each) => !locations.includes(each))) {
      const hint = locations.length > 1 ? hintFor(name, locations) : 'Add it under cluster.locations.';
      report(['targets', index, 'locations'], () => `there is no location "${name}". ${hint}`);
    }
    for (const name of namesIn(field(target, 'notify')).filter((each) => !channels.has(each))) {
      const hint = (): string => {
        if (/^(false|no|off|none)$/i.test(name)) return 'For none, write "notify: []".';
        return channels.size > 0 ? hintFor(name, [...channels]) : 'Add it under notifier.channels.';
      };
      report(['targets', index, 'notify'], () => `there is no channel "${name}". ${hint()}`);
    }
  }

  const members = new Map(targets.map((target, index) => [ids[index] ?? '', texts(field(target, 'of'))]));
  const cycle = firstCycle(dependencies, members);
  if (cycle) report(['targets', ids.indexOf(cycle.id), cycle.key], () => cycle.message);
  return problems;
}
