import type { OwnNotice } from '@/lib/core/alert';
import { CLOCK_TOLERANCE_MS, isCorrection, nextReading, type ClockReading } from '@/lib/core/clock';
import { DAY_MS, describeDuration, MINUTE_MS } from '@/lib/core/duration';
import type { Log } from '@/lib/core/log';
import { isoTime } from '@/lib/core/time-format';
import type { Store } from '@/lib/store/store';

const SAVE_EVERY_MS = MINUTE_MS;
const NOTICE_OF_JUMP_MS = DAY_MS;
/** At a start, a clock that is ahead usually means that we were stopped. */
const NOTICE_OF_ABSENCE_MS = 30 * DAY_MS;
/** A database without a reading has been imported, or upgraded after lying about. */
const NOTICE_OF_AGE_MS = 1000 * DAY_MS;

/** Notices when the clock jumps, and puts the dates right when it comes back. */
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

    // So that the last thing that we stored has happened just now.
    const backMs = isCorrection(before, reading)
      ? Math.max(before.at + elapsedMs, this.newestResultAt()) - now
      : 0;
    // A stand-in lacks most rows, so the dates wait until the file can be written.
    if (backMs > 0 && store.isOnStandIn) return false;
    store.write(() => {
      if (backMs > 0) store.clock.redate(now + CLOCK_TOLERANCE_MS, backMs);
      store.clock.save(reading);
    });
    this.saved = { reading, takenAt };
    if (backMs > 0)
      this.log.info({}, 'The clock is back, and so are the dates of what we stored while it was ahead');
    const mayHaveBeenStopped = !saved && now > before.at;
    const limitAtStartMs = known ? NOTICE_OF_ABSENCE_MS : NOTICE_OF_AGE_MS;
    const growthMs = Math.abs(reading.offsetMs) - Math.abs(before.offsetMs);
    if (growthMs > (mayHaveBeenStopped ? limitAtStartMs : NOTICE_OF_JUMP_MS))
      this.report(before.at, now, mayHaveBeenStopped);
    return backMs > 0;
  }

  private newestResultAt(): number {
    return this.store.targets.all().reduce((at, { state }) => Math.max(at, state.last?.at ?? 0), 0);
  }

  private report(from: number, to: number, mayHaveBeenStopped: boolean): void {
    const jump = `${describeDuration(Math.abs(to - from))} ${to > from ? 'ahead' : 'back'}`;
    const excuse = mayHaveBeenStopped ? ' If statuspage was stopped for that long, all is well.' : '';
    const reason = `The clock went from ${isoTime(from)} to ${isoTime(to)}, which is ${jump}.${excuse}`;
    this.log.warn({}, reason);
    this.notify({ kind: 'clock', name: 'The clock', since: to, reason });
  }
}
