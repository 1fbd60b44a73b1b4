// Log lines about results and decisions. They are written only once their transaction has committed.
import { messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { lastStatus, type TargetState } from '@/lib/base/core/state-machine';
import { oneLine } from '@/lib/base/core/text';
import type { CheckResult } from '@/lib/base/core/types';
import type { DecisionNote } from '@/lib/domain/alerts/alerter';
import { REASONS } from '@/lib/domain/alerts/decide';

interface Named {
  id: string;
  name: string;
}

export class LogBuffer {
  private readonly lines: [level: keyof Log, fields: Record<string, unknown>, message: string][] = [];

  warn(message: string): void {
    this.lines.push(['warn', {}, message]);
  }

  append(other: LogBuffer): void {
    this.lines.push(...other.lines);
  }

  discard({ id, name }: Named, error: unknown): void {
    this.lines.push([
      'error',
      { target: id, stack: error instanceof Error ? error.stack : undefined },
      `A result of ${name} could not be recorded, and is set aside: ${messageOf(error)}`,
    ]);
  }

  result({ id, name }: Named, result: CheckResult, before: TargetState, after: TargetState): void {
    const { latencyMs, reason } = result;
    this.lines.push([
      'debug',
      { target: id, status: result.status, latencyMs, reason },
      `Checked ${name}: ${result.status}`,
    ]);
    const status = lastStatus(after);
    if (status === lastStatus(before) || (status === 'unknown' && result.status !== status)) return;
    this.lines.push([
      status === 'up' ? 'info' : 'warn',
      { target: id, status, reason },
      `${name} is ${status}${reason ? `. ${reason}` : ''}`,
    ]);
  }

  /** One line for each reason, with the channels that share it. */
  decisions({ id, name }: Named, notes: readonly DecisionNote[]): void {
    for (const reason of new Set(notes.map((note) => note.reason))) {
      const same = notes.filter((note) => note.reason === reason);
      const channels = same.flatMap(({ channel }) => channel ?? []);
      const cause = same[0]?.cause;
      const where = channels.length > 0 ? ` on ${channels.join(', ')}` : '';
      this.lines.push([
        'info',
        { target: id, why: reason, channels, cause },
        `${name}${where}. ${REASONS[reason]}${cause ? ` (${cause})` : ''}`,
      ]);
    }
  }

  writeTo(log: Log): void {
    for (const [level, fields, message] of this.lines) log[level](fields, oneLine(message));
  }
}
