import type { Config } from '@/lib/config/config';
import { siteUrl } from '@/lib/config/sections/server';
import type { AlertFacts } from '@/lib/core/alert';
import { describeDuration, SECOND_MS } from '@/lib/core/duration';
import { servicePath } from '@/lib/core/paths';
import { oneLine, plural } from '@/lib/core/text';
import { formatMoment } from '@/lib/core/time-format';

type Row = [label: string, value: string];

/** An alert in words. A channel only lays it out. */
export interface Message {
  kind: 'DOWN' | 'RECOVERY' | 'NOTICE';
  subject: string;
  headline: string;
  rows: Row[];
  link: string;
  /** What happens next. */
  footnote: string;
  at: number;
}

type Wording = Pick<Message, 'kind' | 'headline' | 'rows' | 'footnote'> & { topic?: string };

function word({ news, at, reason }: AlertFacts, name: string, moment: (at: number) => string): Wording {
  const why = (label: string): Row[] => (reason ? [[label, reason]] : []);
  if (news.kind === 'blind') {
    return {
      kind: 'NOTICE',
      topic: `${name} cannot be checked`,
      headline: `${name} cannot be checked`,
      rows: [['Since', moment(news.since)], ...why('Why')],
      footnote: 'The trouble is on the monitoring machine. The page shows no data until checks work again.',
    };
  }
  const { since, downMs } = news.outage;
  if (news.kind === 'down') {
    const { earlier } = news;
    const before = earlier && `${plural(earlier.count, 'shorter outage')} since ${moment(earlier.since)}`;
    const rows: Row[] = [['Since', moment(since)]];
    if (at - since >= SECOND_MS) rows.push(['Down for', `${describeDuration(downMs)}, as of ${moment(at)}`]);
    if (earlier) rows.push(['Before that', `${before}, ${describeDuration(earlier.downMs)} in all`]);
    return {
      kind: 'DOWN',
      headline: `${name} is down`,
      rows: [...why('Why'), ...rows],
      footnote: 'You will get one more message when it is back, and no reminders.',
    };
  }

  const lengthMs = news.outage.endedAt - since;
  const unseen =
    lengthMs - downMs >= SECOND_MS ? `, of which ${describeDuration(lengthMs - downMs)} unobserved` : '';
  const rows: Row[] = [
    ['Duration', describeDuration(lengthMs) + unseen],
    ['From', moment(since)],
    ['Until', moment(news.outage.endedAt)],
    ...why('Last failure'),
  ];
  if (news.by === 'recovery') {
    return { kind: 'RECOVERY', headline: `${name} is back up`, rows, footnote: 'This closes the outage.' };
  }
  const topic = `${name} was ${news.by === 'pause' ? 'paused' : 'removed'} during its outage`;
  const footnote =
    'It is no longer checked, and may still be failing. This is the last message about this outage.';
  return { kind: 'NOTICE', topic, headline: topic, rows, footnote };
}

export function composeMessage(
  facts: AlertFacts,
  { server, page }: Pick<Config, 'server' | 'page'>,
): Message {
  const { target, news } = facts;
  const name = oneLine(target.name);
  const { topic = name, rows, ...wording } = word(facts, name, (at) => formatMoment(at, page.timezone));
  const hasPage = target.public && !(news.kind === 'ended' && news.by === 'removal');
  return {
    ...wording,
    subject: `[${oneLine(server.brand_name)}] ${wording.kind}: ${topic}`,
    rows: [...rows, ['Check', `${target.type} ${target.address}`]],
    link: siteUrl(server) + (hasPage ? servicePath(target.id) : '/'),
    at: facts.at,
  };
}
