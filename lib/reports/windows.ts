// A report's maintenance windows.
import { MINUTE_MS } from '@/lib/core/duration';
import { isoTime } from '@/lib/core/time-format';
import type { Period } from '@/lib/core/types';
import { englishTranslator } from '@/lib/i18n/translator';
import { periodOf, type WindowRow } from '@/lib/store/maintenance';
import type { TargetRow } from '@/lib/store/targets';
import { wordsOfWindow } from '@/lib/views/windows';
import { isPrivate, type ReportPage, type Viewpoint } from './scope';

/** A window that is entered this soon after its start counts as entered on time. */
const ENTRY_SLACK_MS = MINUTE_MS;

export interface ReportedWindow {
  id: number;
  title: string;
  starts_at: string;
  ends_at: string;
  /** Some of it was entered when that time had already passed. */
  added_afterwards: boolean;
  /** No public page shows it for this target with this title. */
  private: boolean;
}

export function within(periods: readonly Period[], { from, to }: Period): Period[] {
  return periods
    .map((each) => ({ from: Math.max(each.from, from), to: Math.min(each.to, to) }))
    .filter((each) => each.from < each.to);
}

export function addedAfterwards(window: WindowRow): Period[] {
  const late = [{ from: window.startsAt, to: window.createdAt }, ...(window.backdated ?? [])];
  return within(
    late.filter(({ from, to }) => to - from > ENTRY_SLACK_MS),
    periodOf(window),
  );
}

export function covers(window: WindowRow, { key, createdAt, removedAt }: TargetRow): boolean {
  const { from, to } = periodOf(window);
  return (window.targetKeys?.includes(key) ?? to > createdAt) && from < (removedAt ?? Infinity);
}

export function reportedWindow(window: WindowRow, target: TargetRow, viewpoint: Viewpoint): ReportedWindow {
  const titleOn = (page: ReportPage | undefined): string =>
    wordsOfWindow(window, page, englishTranslator()).title;
  const title = titleOn(viewpoint.scope);
  return {
    id: window.id,
    title,
    starts_at: isoTime(periodOf(window).from),
    ends_at: isoTime(periodOf(window).to),
    added_afterwards: addedAfterwards(window).length > 0,
    private: isPrivate(viewpoint, target, (page) => titleOn(page) === title),
  };
}
