import type { OwnNotice } from '@/lib/base/core/alert';
import { CLOCK_TOLERANCE_MS, correctedError, nextReading, type ClockReading } from '@/lib/base/core/clock';
import { DAY_MS, describeDuration, MINUTE_MS } from '@/lib/base/core/duration';
import type { Log } from '@/lib/base/core/log';
import { NEVER } from '@/lib/base/core/state-machine';
import { isoTime } from '@/lib/base/core/time-format';
import type { Period } from '@/lib/base/core/types';
import type { Store } from '@/lib/data/store/store';

const SAVE_EVERY_MS = MINUTE_MS;
const NOTICE_OF_JUMP_MS = DAY_MS;
/** The limit at start-up is higher, since a clock that seems ahead then usually means that we were stopped. */
const NOTICE_OF_ABSENCE_MS = 30 * DAY_MS;
/** The limit for a database without a clock reading, which has been imported, or upgraded after a long time unused. */
const NOTICE_OF_AGE_MS = 1000 * DAY_MS;

/** The dates that a wrong clock gave, and what must be added to them. */
interface WrongDates {
  period: Period;
  shiftMs: number;
}

/** Notices when the clock jumps, and corrects the stored dates once the clock is right again. */
export class ClockWatch {
  /** The last stored reading of this run, and when it was taken on the monotonic clock. */
  private saved: { reading: ClockReading; takenAt: number } | undefined;

  constructor(
    private readonly store: Store,
    private readonly log: Log,
    private readonly notify: (notice: OwnNotice) => void,
    private readonly monotonicNow: () => number = () => performance.now(),
  ) {}

  /** Call it before anything is stored or deleted at `now`. Returns whether it has changed dates. */
  tick(now: number): boolean {
    const { store, saved } = this;
    const takenAt = Math.round(this.monotonicNow());
    const elapsedMs = takenAt - (saved?.takenAt ?? takenAt);
    const known = saved?.reading ?? store.clock.lastReading();
    const before = known ?? { at: this.newestResultAt() || now, offsetMs: 0, steadyMs: 0 };
    const reading = nextReading(before, now, elapsedMs);
    const hasJumped = Math.abs(reading.offsetMs - before.offsetMs) > MINUTE_MS;
    if (saved && !hasJumped && elapsedMs < SAVE_EVERY_MS) return false;

    const wrong = this.wrongDates(before, reading, elapsedMs);
    // A stand-in lacks most rows, so the dates wait until the file can be written.
    if (wrong && store.isOnStandIn) return false;
    store.write(() => {
      if (wrong) store.clock.redate(wrong.period, wrong.shiftMs);
      store.clock.save(reading);
    });
    this.saved = { reading, takenAt };
    if (wrong) this.log.info({}, 'The clock is right again, and we corrected the dates that it gave');
    const mayHaveBeenStopped = !saved && now > before.at;
    const limitAtStartMs = known ? NOTICE_OF_ABSENCE_MS : NOTICE_OF_AGE_MS;
    const growthMs = Math.abs(reading.offsetMs) - Math.abs(before.offsetMs);
    if (growthMs > (mayHaveBeenStopped ? limitAtStartMs : NOTICE_OF_JUMP_MS))
      this.report(before.at, now, mayHaveBeenStopped);
    return wrong !== undefined;
  }

  /**
   * The dates to correct, if the clock has just been put right. The shift moves the last thing that we stored to now.
   */
  private wrongDates(before: ClockReading, reading: ClockReading, elapsedMs: number): WrongDates | undefined {
    const error = correctedError(before, reading);
    if (!error) return undefined;
    const lastAt = before.at + elapsedMs;
    const period =
      error === 'ahead'
        ? { from: reading.at + CLOCK_TOLERANCE_MS, to: NEVER }
        : { from: before.at - before.steadyMs - DAY_MS, to: lastAt + CLOCK_TOLERANCE_MS };
    // If we really ran at those dates, the right ones and the wrong ones cannot be told apart.
    if (error === 'behind' && this.store.targets.all().some(({ createdAt }) => createdAt < period.from))
      return undefined;
    return { period, shiftMs: reading.at - Math.max(lastAt, this.newestResultAt(period.to)) };
  }

  private newestResultAt(before = NEVER): number {
    const times = this.store.targets.all().map(({ state }) => state.last?.at ?? 0);
    return times.reduce((newest, at) => (at < before ? Math.max(newest, at) : newest), 0);
  }

  private report(from: number, to: number, mayHaveBeenStopped: boolean): void {
    const jump = `${describeDuration(Math.abs(to - from))} ${to > from ? 'ahead' : 'back'}`;
    const excuse = mayHaveBeenStopped ? ' If statuspage was stopped for that long, all is well.' : '';
    const reason = `The clock went from ${isoTime(from)} to ${isoTime(to)}, which is ${jump}.${excuse}`;
    this.log.warn({}, reason);
    this.notify({ kind: 'clock', name: 'The clock', since: to, reason });
  }
}
