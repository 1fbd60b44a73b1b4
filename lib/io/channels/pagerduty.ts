import { isoTime } from '@/lib/base/core/time-format';
import type { OptionsOf } from '@/lib/base/fields/section';
import { httpUrl, text } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';
import type { ChannelType } from './channel';
import type { Message } from './message';
import { fitLists, fitText } from './shared/fit';
import { post } from './shared/post';

const ROUTING_KEY_LENGTH = 32;
const MAX_SUMMARY_LENGTH = 1024;
const MAX_LIST_LENGTH = 20_000;

const keys = (baseDir: string) => ({
  ...connectionKeys(baseDir),
  routing_key: text(),
  url: httpUrl().default('https://events.pagerduty.com/v2/enqueue'),
});

function eventOf(message: Message): object {
  const { kind, subject, rows, link, at, problem } = message;
  if (problem.isOver) return { event_action: 'resolve', dedup_key: problem.key };
  const lines = fitLists(message, (each) => each.join().length <= MAX_LIST_LENGTH);
  return {
    event_action: 'trigger',
    dedup_key: problem.key,
    payload: {
      summary: fitText(subject, (each) => Buffer.byteLength(each) <= MAX_SUMMARY_LENGTH),
      source: problem.source,
      severity: kind === 'DOWN' ? 'critical' : 'warning',
      timestamp: isoTime(at),
      custom_details: { ...Object.fromEntries(rows), ...(lines.length > 0 && { Services: lines }) },
    },
    links: [{ href: link, text: 'Status page' }],
  };
}

export const pagerduty: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  speaksHttp: true,
  // PagerDuty opens and resolves one alert for each event's key, and groups them itself.
  ungrouped: true,
  warn({ routing_key, url }, report) {
    if (routing_key.length !== ROUTING_KEY_LENGTH && new URL(url).hostname.endsWith('.pagerduty.com'))
      report(
        'routing_key',
        `does not have ${ROUTING_KEY_LENGTH} characters, so PagerDuty will refuse it. Use the key of an Events API v2 integration.`,
      );
  },
  send: ({ routing_key, ...http }, request) =>
    post({ ...http, body: { routing_key, ...eventOf(request.message) }, final: [400] }, request),
};
