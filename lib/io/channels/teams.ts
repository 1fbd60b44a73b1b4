import { pathSecrets } from '@/lib/base/core/secrets';
import type { OptionsOf } from '@/lib/base/fields/section';
import { httpUrl } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';
import type { ChannelType } from './channel';
import type { Message } from './message';
import { fitLists } from './shared/fit';
import { post } from './shared/post';

/**
 * The limit of Teams is 28 KB. Teams counts a card as about a fifth larger than what we send, and drops an oversized
 * card after answering 202.
 */
const MAX_BYTES = 18_000;
const COLOURS = { DOWN: 'attention', RECOVERY: 'good', NOTICE: 'warning' };

const keys = (baseDir: string) => ({
  ...connectionKeys(baseDir),
  url: httpUrl(),
});

/** Text runs are the only part of a card that Teams does not read as Markdown. It still expands `{{DATE(…)}}` there. */
function paragraph(spacing: string, ...runs: { text: string; [style: string]: unknown }[]): object {
  const inlines = runs.map((run) => ({
    type: 'TextRun',
    ...run,
    text: run.text.replace(/\{(?=\{(DATE|TIME)\()/g, '{ '),
  }));
  return { type: 'RichTextBlock', spacing, inlines };
}

/**
 * Finds the real status in the body. A disabled workflow is retried, since it can be enabled again. An old connector
 * answers 200 even to a message that it did not deliver.
 */
function statusIn(text: string): number | undefined {
  if (text.includes('WorkflowTriggerIsNotEnabled')) return 503;
  if (!text.includes('Webhook message delivery failed')) return undefined;
  return Number(/HTTP error ([45]\d\d)/.exec(text)?.[1] ?? 502);
}

function card(message: Message, lines: string[]): object {
  const { kind, subject, rows, manage, footnote } = message;
  const content = {
    type: 'AdaptiveCard',
    version: '1.2',
    msteams: { width: 'Full' },
    body: [
      paragraph('default', { text: subject, size: 'medium', weight: 'bolder', color: COLOURS[kind] }),
      ...rows.map(([label, text]) => paragraph('small', { text: `${label}: `, weight: 'bolder' }, { text })),
      ...lines.map((text) => paragraph('small', { text })),
      paragraph('default', { text: footnote, size: 'small', isSubtle: true }),
    ],
    actions: [message, ...(manage ? [manage] : [])].map(({ link, linkText }) => ({
      type: 'Action.OpenUrl',
      title: linkText,
      url: link,
    })),
  };
  return {
    type: 'message',
    // Some workflows' schemas require `contentUrl`.
    attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content }],
  };
}

export const teams: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  speaksHttp: true,
  secrets: pathSecrets,

  send(options, request) {
    const { message } = request;
    const lines = fitLists(
      message,
      (each) => Buffer.byteLength(JSON.stringify(card(message, each))) <= MAX_BYTES,
    );
    return post(
      { ...options, body: card(message, lines), final: [400, 401, 403, 404, 410, 413], statusIn },
      request,
    );
  },
};
