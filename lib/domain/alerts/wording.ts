// The text of one alert.
import { isOwnProblem, type AlertEvent, type AlertFacts, type OwnProblem } from '@/lib/base/core/alert';
import { describeDuration, SECOND_MS } from '@/lib/base/core/duration';
import { oneLine, plural } from '@/lib/base/core/text';
import type { Message, MessageRow } from '@/lib/io/channels/message';

interface Wording {
  kind: Message['kind'];
  /** The rest of the headline after the name or the count, in singular and plural. */
  says: [one: string, many: string];
  /** The rows to show when the alert is the only one in its message. */
  rows: MessageRow[];
  /** The labels of the rows to show when the alert is one line in a list. */
  columns: string[];
  footnote: string;
  /** What the subject ends with. */
  suffix?: string;
}

const OWN_PROBLEM_WORDS: Record<OwnProblem, [one: string, many: string, footnote: string]> = {
  'storage-failing': [
    'cannot be written',
    'cannot be written',
    'Checks and alerts go on, and history catches up when writing works again. Until then the console cannot save and subscribers get no mail. If no file at all can be written in the folder, repair that before you restart.',
  ],
  'storage-low': [
    'is running out of disk space',
    'are running out of disk space',
    'Free some space, or shorten scheduler.retention.',
  ],
  'storage-full': [
    'is on a full disk',
    'are on a full disk',
    'Everything goes on, in space that we had set aside. Free some space before that runs out.',
  ],
  'storage-replaced': [
    'was deleted or replaced',
    'were deleted or replaced',
    'Nothing is lost. To use another database, stop the service and run "statuspage restore FILE".',
  ],
  'storage-overwritten': [
    'was overwritten',
    'were overwritten',
    'It may be damaged. Stop the service, and run "statuspage restore FILE" with your newest backup.',
  ],
  clock: [
    'has jumped',
    'have jumped',
    'Nothing is deleted because of the jump, unless the clock stays as it is for 30 days. If it is wrong, put it right.',
  ],
  'backup-failing': [
    'was not backed up',
    'were not backed up',
    'The older backups are kept. You are not told again until one has worked.',
  ],
  'mailing-failing': [
    'is paused',
    'is paused',
    'No mail is lost: we keep trying for three days. You are not told again until it has worked.',
  ],
  takeover: [
    'has failed, and a standby has taken over',
    'have failed in turn, and a standby took over each time',
    'Checks and alerts go on. Time in which nobody checked counts as no data. When the failed instance is back, it becomes a standby.',
  ],
  'replica-behind': [
    'is behind',
    'are behind',
    'The page, the checks and your alerts go on. Until the replica has caught up or a standby has taken over, changes are refused and subscribers get no messages. "statuspage status" shows the present state.',
  ],
  'standby-missing': [
    'has no standby that is fully ready',
    'have no standby that is fully ready',
    'If this instance fails now, checks and alerts stop, or go on with a standby\'s different config. Run "statuspage status" to see each instance.',
  ],
  'mirror-failing': [
    'cannot be updated',
    'cannot be updated',
    'We keep trying. Meanwhile the copy there turns grey and says that it is out of date.',
  ],
};

type FormatTime = (at: number) => string;

function down(
  event: AlertEvent & { kind: 'down' | 'worsened' | 'reminder' },
  { at, overAt }: { at: number; overAt: number | undefined },
  reasonRows: MessageRow[],
  moment: FormatTime,
): Wording {
  const {
    outage: { since, downMs, isPartial },
    remindMs,
  } = event;
  const { earlier, unsteadyMs } = event.kind === 'down' ? event : {};
  const rows: MessageRow[] = [...reasonRows, ['Since', moment(since)]];
  if (isPartial) rows.unshift(['Impact', 'Partial outage']);
  if (at - since >= SECOND_MS && overAt === undefined)
    rows.push([
      isPartial || event.kind === 'worsened' ? 'Failing for' : 'Down for',
      `${describeDuration(downMs)}, as of ${moment(at)}`,
    ]);
  if (earlier) {
    const before = `${plural(earlier.count, 'shorter outage')} since ${moment(earlier.since)}`;
    rows.push(['Before that', `${before}, ${describeDuration(earlier.downMs)} in all`]);
  }
  const suffix = event.kind === 'worsened' ? ' (now a full outage)' : isPartial ? ' (partial outage)' : '';
  const facts = { kind: 'DOWN', rows, columns: ['Since', 'Why'], suffix } satisfies Partial<Wording>;
  const state = isPartial ? 'partly down' : 'down';
  if (overAt !== undefined) {
    rows.unshift(['Note', `This is already over. It has been up again since ${moment(overAt)}.`]);
    const footnote = 'This alert left after the outage had ended. Its RECOVERY follows.';
    return { ...facts, says: [`was ${state}, and is up again`, `were ${state}, and are up again`], footnote };
  }
  const reminders = remindMs
    ? `a reminder every ${describeDuration(remindMs)} until then, unless you mute it`
    : 'no reminders';
  const footnote = `You will be told of the recovery${isPartial ? ' or of a full outage' : ''}, and get ${reminders}.`;
  if (event.kind === 'worsened')
    return { ...facts, says: ['is now fully down', 'are now fully down'], footnote };
  if (event.kind === 'reminder')
    return {
      ...facts,
      says: [`is still ${state}`, `are still ${state}`],
      footnote,
      suffix: `${suffix} (reminder)`,
    };
  if (unsteadyMs === undefined) return { ...facts, says: [`is ${state}`, `are ${state}`], footnote };
  rows.unshift([
    'Note',
    `It is unsteady. Its RECOVERY waits until it has stayed up for ${describeDuration(unsteadyMs)}.`,
  ]);
  return {
    ...facts,
    says: [`is ${state} again, and unsteady`, `are ${state} again, and unsteady`],
    footnote: `${footnote} Outages in between send nothing.`,
  };
}

function ended(
  {
    outage: { since, downMs, endedAt, isPartial },
    by,
    flapping,
    isInherited,
  }: AlertEvent & { kind: 'ended' },
  reasonRows: MessageRow[],
  moment: FormatTime,
): Wording {
  const lengthMs = endedAt - since;
  const outages = flapping?.count ?? 1;
  const unseen =
    lengthMs - downMs >= SECOND_MS && outages === 1
      ? `, of which ${describeDuration(lengthMs - downMs)} unobserved`
      : '';
  const rows: MessageRow[] = [
    ['Duration', describeDuration(lengthMs) + unseen],
    ['From', moment(since)],
    ['Until', moment(endedAt)],
    ...reasonRows,
  ];
  if (isPartial) rows.unshift(['Impact', 'Partial outage']);
  if (outages > 1)
    rows.push(['Note', `It was unsteady: ${outages} outages, down for ${describeDuration(downMs)} in all.`]);
  if (isInherited)
    rows.push(['Note', 'The instance that was active before a takeover reported this outage.']);
  const facts = { rows, columns: ['Duration', 'From', 'Until'] };
  if (by === 'recovery')
    return {
      kind: 'RECOVERY',
      says: ['is back up', 'are back up'],
      ...facts,
      footnote: 'This closes the outage.',
    };
  const done = by === 'pause' ? 'paused' : 'removed';
  const footnote =
    'Checks have stopped, so the failure may go on. This is the last message about the outage.';
  return {
    kind: 'NOTICE',
    says: [`was ${done} during its outage`, `were ${done} during their outage`],
    ...facts,
    footnote,
  };
}

export function wordingOf({ event, at, reason }: AlertFacts, moment: FormatTime, overAt?: number): Wording {
  const reasonRows = (label = 'Why'): MessageRow[] => (reason ? [[label, oneLine(reason)]] : []);
  if (event.kind === 'down' || event.kind === 'worsened' || event.kind === 'reminder')
    return down(event, { at, overAt }, reasonRows(), moment);
  if (event.kind === 'ended') return ended(event, reasonRows('Last failure'), moment);

  const notice = (
    one: string,
    many: string,
    footnote: string,
    rows: MessageRow[] = [['Since', moment(event.since)], ...reasonRows()],
  ): Wording => ({
    kind: 'NOTICE',
    says: [one, many],
    rows,
    columns: rows.map(([label]) => label),
    footnote,
  });
  const period = (until: number): MessageRow[] => [
    ['From', moment(event.since)],
    ['Until', moment(until)],
  ];
  if (event.kind === 'blind') {
    if (event.until !== undefined) {
      const footnote =
        'That time counts as no data. If the checks now find an outage, it is announced as usual.';
      return notice('can be checked again', 'can be checked again', footnote, period(event.until));
    }
    const footnote =
      'The trouble is on the monitoring side. The page shows no data, and you will be told when checks work again.';
    return notice('cannot be checked', 'cannot be checked', footnote);
  }
  if (event.kind === 'degraded') {
    if (event.until === undefined) {
      const rows: MessageRow[] = [
        ['Since', moment(event.since)],
        ['Why', oneLine(reason ?? 'Some of its checks fail.')],
      ];
      return notice(
        'is degraded',
        'are degraded',
        'It is not down, so it counts as up. You will be told when this is over.',
        rows,
      );
    }
    return event.isStopped
      ? notice(
          'is no longer checked',
          'are no longer checked',
          'It was paused or removed while it was degraded.',
          period(event.until),
        )
      : notice(
          'is no longer degraded',
          'are no longer degraded',
          'Its checks pass as usual again.',
          period(event.until),
        );
  }
  if (event.kind === 'overrun') {
    const footnote =
      'The page shows an outage from the end of the window. If the work goes on, extend the window. Otherwise you get a DOWN once it has failed for its threshold.';
    return notice(
      'is still failing after its maintenance',
      'are still failing after their maintenance',
      footnote,
      [['Checked', moment(event.since)], ...reasonRows()],
    );
  }
  if (event.kind === 'stale') {
    const footnote = 'Visitors see it as ongoing. Post an update, or resolve it. You get no reminder.';
    const one = `has had no update for ${describeDuration(at - event.since)}`;
    return notice(one, 'are waiting for an update', footnote, [['Last update', moment(event.since)]]);
  }
  if (event.kind === 'missed') {
    const footnote =
      'The job may be dead, or we may have missed its call, so the page shows no data. Look at the job. If it misses the next deadline too, it is down.';
    return notice('has not checked in', 'have not checked in', footnote, [
      ['Deadline', moment(event.since)],
      ...reasonRows(),
    ]);
  }
  // For these events `since` is rounded to the day, so that a restart does not repeat them. It is not shown.
  if (event.kind === 'storage-low' || event.kind === 'storage-full')
    return notice(...OWN_PROBLEM_WORDS[event.kind], reasonRows());
  if (isOwnProblem(event)) return notice(...OWN_PROBLEM_WORDS[event.kind]);
  if (event.kind === 'config') {
    const footnote = `The previous config keeps running${event.hasFallback ? '' : ', but a restart would fail'}. Correct the file; "statuspage validate" lists its errors.`;
    return notice('was not loaded', 'were not loaded', footnote);
  }
  if (event.kind === 'certificate') {
    const footnote =
      'Renew it before then. You get no reminder, and the page is unaffected until it has expired.';
    const one = `has a certificate that expires in ${describeDuration(event.expiresAt - at)}`;
    return notice(one, 'have certificates that expire soon', footnote, [
      ['Expires', moment(event.expiresAt)],
      ['Certificate', event.name],
    ]);
  }
  if (event.kind === 'domain') {
    const footnote = 'Renew it before then. You get no reminder.';
    const one = `has a domain that expires in ${describeDuration(event.expiresAt - at)}`;
    return notice(one, 'have domains that expire soon', footnote, [
      ['Expires', moment(event.expiresAt)],
      ['Domain', event.name],
    ]);
  }
  if (event.kind === 'event') {
    const one = `saw ${event.count > 1 ? `${event.count} contract events` : 'a contract event'}`;
    return notice(one, 'saw contract events', 'The status page is unaffected.', [
      ['Event', event.text],
      ['Block', `${event.block}`],
      ['Transaction', event.transaction],
    ]);
  }
  if (event.kind === 'channel') {
    const footnote = `${event.refused ? 'It is not tried again, unless you correct its keys during the outage.' : 'Its alerts are kept, and tried for three days.'} Test it with "statuspage notify test".`;
    return notice('is not getting alerts', 'are not getting alerts', footnote);
  }
  if (event.kind === 'location') {
    if (event.until !== null)
      return notice('is back', 'are back', 'Its checks count again.', period(event.until));
    const footnote =
      'Check its probes, and Redis. The other locations decide without it, and you will be told when it is back.';
    return notice('is silent', 'are silent', footnote);
  }
  if (event.until === null) {
    const footnote =
      'While it fails, every other failure counts as no data and is not announced. If our uplink is fine, choose another canary.';
    return notice('keeps failing, so we are blind', 'keep failing, so we are blind', footnote);
  }
  const blind = `so we were blind for ${describeDuration(event.until - event.since)}`;
  const footnote =
    'Our own uplink was probably lost. Failures in that time count as no data. Checks work again.';
  return notice(`failed, ${blind}`, 'failed, so we were blind', footnote, period(event.until));
}
