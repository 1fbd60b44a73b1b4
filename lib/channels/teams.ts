import type { OptionsOf } from '@/checkers/checker';
import { pathSecrets } from '@/lib/core/secrets';
import { httpUrl } from '@/lib/schema/fields';
import type { ChannelType } from './channel';
import type { Message } from './message';
import { fitLists } from './wire/fit';
import { post } from './wire/post';

/** Of 28 KB, with room for what a workflow adds. */
const MOST_BYTES = 24_000;
const COLOURS = { DOWN: 'attention', RECOVERY: 'good', NOTICE: 'warning' };

const keys = () => ({ url: httpUrl() });

/** Text runs are the one part of a card that is not read as Markdown. */
function paragraph(spacing: string, ...runs: object[]): object {
  return { type: 'RichTextBlock', spacing, inlines: runs.map((run) => ({ type: 'TextRun', ...run })) };
}

function card({ kind, subject, rows, link, footnote }: Message, lines: string[]): object {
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
    actions: [{ type: 'Action.OpenUrl', title: 'Open the status page', url: link }],
  };
  return {
    type: 'message',
    attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content }],
  };
}

export const teams: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  secrets: pathSecrets,

  send({ url }, letter) {
    const { message } = letter;
    const lines = fitLists(
      message,
      (each) => Buffer.byteLength(JSON.stringify(card(message, each))) <= MOST_BYTES,
    );
    return post({ url, body: card(message, lines), final: [400, 401, 403, 404, 410, 413] }, letter);
  },
};
