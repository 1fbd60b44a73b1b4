// A report's maintenance windows.
import { MINUTE_MS } from '@/lib/base/core/duration';
import { within } from '@/lib/base/core/spans';
import { isoTime } from '@/lib/base/core/time-format';
import type { Period } from '@/lib/base/core/types';
import { englishTranslator } from '@/lib/base/i18n/translator';
import { periodOf, type WindowRow } from '@/lib/data/store/maintenance';
import type { TargetRow } from '@/lib/data/store/targets';
import { wordsOfWindow } from '@/lib/domain/views/windows';
import { isPrivate, type ReportPage, type Viewpoint } from './scope';

/** A window that is entered this soon after its start counts as entered on time. */
const ENTRY_SLACK_MS = MINUTE_MS;

export interface ReportedWindow {
  id: number;
  title: string;
  starts_at: string;
  ends_at: string;
  /** Part of the window was entered after that time had already passed. */
  added_afterwards: boolean;
  /** No public page shows the window for this target with this title. */
  private: boolean;
}

export function addedAfterwards(window: WindowRow): Period[] {
  const late = [{ from: window.startsAt, to: window.createdAt }, ...(window.backdated ?? [])];
  return within(
    late.filter(({ from, to }) => to - from > ENTRY_SLACK_MS),
    periodOf(window),
  );
}

function titleOn(page: ReportPage | undefined, window: WindowRow): string {
  return wordsOfWindow(window, page, englishTranslator()).title;
}

function covers(window: WindowRow, { createdAt }: TargetRow, listed: readonly Period[]): boolean {
  const { from, to } = periodOf(window);
  const isWhileListed = listed.some((part) => from < part.to && to > part.from);
  return (window.targetKeys !== null || to > createdAt) && isWhileListed;
}

/** The windows of a period. There can be very many, so each is described once, whatever the number of its targets. */
export class WindowsOfReport {
  private readonly forAll: WindowRow[] = [];
  private readonly byTarget = new Map<number, WindowRow[]>();
  private readonly described = new Map<WindowRow, ReportedWindow>();

  constructor(
    windows: readonly WindowRow[],
    private readonly viewpoint: Viewpoint,
  ) {
    for (const window of windows) {
      if (!window.targetKeys) this.forAll.push(window);
      for (const key of window.targetKeys ?? []) {
        if (!this.byTarget.has(key)) this.byTarget.set(key, []);
        this.byTarget.get(key)?.push(window);
      }
    }
  }

  /** The windows that cover the target while it was `listed` in the config, ordered by start. */
  covering(target: TargetRow, listed: readonly Period[]): WindowRow[] {
    return [...this.forAll, ...(this.byTarget.get(target.key) ?? [])]
      .filter((window) => covers(window, target, listed))
      .sort((a, b) => a.startsAt - b.startsAt || a.id - b.id);
  }

  reported(window: WindowRow, target: TargetRow): ReportedWindow {
    const described = this.described.get(window) ?? this.describe(window);
    const isHidden = isPrivate(this.viewpoint, target, (page) => titleOn(page, window) === described.title);
    return isHidden ? { ...described, private: true } : described;
  }

  private describe(window: WindowRow): ReportedWindow {
    const { from, to } = periodOf(window);
    const described = {
      id: window.id,
      title: titleOn(this.viewpoint.scope, window),
      starts_at: isoTime(from),
      ends_at: isoTime(to),
      added_afterwards: addedAfterwards(window).length > 0,
      private: false,
    };
    this.described.set(window, described);
    return described;
  }
}
