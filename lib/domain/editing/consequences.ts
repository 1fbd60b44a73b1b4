// What customers will see of an edit that shows or hides a target.
import { listOf } from '@/lib/base/core/text';
import type { Config } from '@/lib/data/config/config';
import { pagesShowing, type StatusPage } from '@/lib/data/config/pages';
import type { Store } from '@/lib/data/store/store';

function named(pages: StatusPage[], { pages: further }: Config): string {
  if (further.length === 0) return 'the status page';
  const ids = pages.map(({ id, access }) => (access === 'public' ? id : `${id} (with a login)`));
  return `the ${pages.length === 1 ? 'page' : 'pages'} ${listOf(ids)}`;
}

function without(pages: StatusPage[], others: StatusPage[]): StatusPage[] {
  return pages.filter(({ id }) => !others.some((other) => other.id === id));
}

/** Empty if the target shows where it did before. */
export function consequencesFor(id: string, store: Store, before: Config, after: Config): string[] {
  const was = before.targets.find((target) => target.id === id);
  const will = after.targets.find((target) => target.id === id);
  const name = `“${(will ?? was)?.name}”`;
  const pagesBefore = pagesShowing(before, [id]);
  const pagesAfter = pagesShowing(after, [id]);
  const gained = without(pagesAfter, pagesBefore);
  const lost = without(pagesBefore, pagesAfter);
  const isFailing = Boolean(was && store.targets.withIds([id])[0]?.state.outage);
  return [
    gained.length > 0 &&
      `${name} will show on ${named(gained, after)}, with its group, its description, its status, its response times and all its history. Visitors never see its address, or why it fails.`,
    lost.length > 0 &&
      `${name} will disappear from ${named(lost, before)}, with its uptime and with the incidents that concern only it.`,
    lost.length > 0 &&
      isFailing &&
      'It is failing now. Subscribers who were told of that will hear that it is no longer reported.',
    was && !will && `${name} will no longer be checked. Its history is kept, should you add it again.`,
  ].filter((line) => typeof line === 'string');
}
