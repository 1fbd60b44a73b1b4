// A service's row and a group's, each with its bar.
import { worstOf } from '@/lib/base/core/levels';
import { groupBy } from '@/lib/base/core/lists';
import { dayKind, sumTotals, worstDayKind, type DayKind, type Totals } from '@/lib/base/core/timeline';
import { inLanguage } from '@/lib/base/i18n/languages';
import type { History, Service, StatusReader } from './reader';
import { DAY_LETTERS, PHONE_BAR_DAYS, type BarView, type GroupView, type ServiceView } from './types';
import { uptimeView } from './uptime';
import { shownValueOf } from './values';

/** One service's days, with the sums over all of them and over the part that a phone shows. */
interface Bar {
  kinds: DayKind[];
  whole: Totals;
  phone: Totals;
}

function barOf({ totals }: History): Bar {
  return {
    kinds: totals.map(dayKind),
    whole: sumTotals(totals),
    phone: sumTotals(totals.slice(-PHONE_BAR_DAYS)),
  };
}

function barView(kinds: readonly DayKind[], bars: readonly Bar[]): BarView {
  return {
    days: kinds.map((kind) => DAY_LETTERS[kind]).join(''),
    uptime90: uptimeView(bars.map(({ whole }) => whole)),
    uptime30: uptimeView(bars.map(({ phone }) => phone)),
  };
}

function rowOf(reader: StatusReader, service: Service, bar: Bar): ServiceView {
  const { target, name, description, status } = service;
  const shownValue = shownValueOf(reader, service);
  return {
    id: target.id,
    name,
    description,
    status,
    ...barView(bar.kinds, [bar]),
    ...(shownValue && { shownValue }),
  };
}

export function serviceView(reader: StatusReader, service: Service, history: History): ServiceView {
  return rowOf(reader, service, barOf(history));
}

function groupView(reader: StatusReader, members: [Service, ...Service[]]): GroupView {
  const rows = members.map((service) => ({ service, bar: barOf(reader.history(service)) }));
  const bars = rows.map(({ bar }) => bar);
  const kinds = bars[0]?.kinds.map((_, day) => worstDayKind(bars.map((bar) => bar.kinds[day]))) ?? [];
  // One translation is enough for a whole group.
  const { group: name } = members.find(({ group, target }) => group !== (target.group ?? null)) ?? members[0];
  const { group } = members[0].target;
  const settings = new Map(Object.entries(reader.config.page.groups)).get(group ?? '');
  const { description = settings?.description ?? null } = inLanguage(
    settings?.translations,
    reader.t.language,
  );
  return {
    name,
    description,
    status: worstOf(members.map(({ status }) => status)) ?? 'unknown',
    isFolded: settings?.folded ?? false,
    ...barView(kinds, bars),
    services: rows.map(({ service, bar }) => rowOf(reader, service, bar)),
  };
}

/** Services without a group come first, then the groups in the order of the config. */
export function groupViews(reader: StatusReader): GroupView[] {
  const ungroupedFirst = reader.services.toSorted(
    (a, b) => Number(!b.target.group) - Number(!a.target.group),
  );
  return [...groupBy(ungroupedFirst, ({ target }) => target.group ?? '').values()].map((members) =>
    groupView(reader, members),
  );
}
