import { pathSecrets } from '@/lib/base/core/secrets';
import type { OptionsOf } from '@/lib/base/fields/section';
import { httpUrl } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';
import type { ChannelType } from './channel';
import type { Message } from './message';
import { fitLists, fitText, rowLines } from './shared/fit';
import { post } from './shared/post';

const MAX_HEADER_LENGTH = 150;
const MAX_SECTION_LENGTH = 3000;
const ICONS = { DOWN: '🔴', RECOVERY: '🟢', NOTICE: '🟡' };

const keys = (baseDir: string) => ({
  ...connectionKeys(baseDir),
  url: httpUrl(),
});

/** Unescaped, `<!channel>` would ping everyone. */
function escaped(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

function plain(text: string, longest: number): object {
  return {
    type: 'plain_text',
    emoji: false,
    text: escaped(fitText(text, (each) => escaped(each).length <= longest)),
  };
}

function layout(message: Message): object {
  const { kind, subject, manage, footnote } = message;
  const lists = fitLists(message, (lines) => escaped(lines.join('\n')).length <= MAX_SECTION_LENGTH);
  const sections = [rowLines(message), lists].filter(({ length }) => length > 0);
  const links = [message, ...(manage ? [manage] : [])].map(({ link, linkText }) => ({
    type: 'mrkdwn',
    verbatim: true,
    text: `<${escaped(link)}|${escaped(linkText)}>`,
  }));
  return {
    // What a notification shows.
    text: escaped(subject),
    mrkdwn: false,
    unfurl_links: false,
    blocks: [
      { type: 'header', text: plain(`${ICONS[kind]} ${subject}`, MAX_HEADER_LENGTH) },
      ...sections.map((lines) => ({ type: 'section', text: plain(lines.join('\n'), MAX_SECTION_LENGTH) })),
      { type: 'context', elements: [...links, plain(footnote, MAX_SECTION_LENGTH)] },
    ],
  };
}

export const slack: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  speaksHttp: true,
  secrets: pathSecrets,
  send: (options, request) =>
    post({ ...options, body: layout(request.message), final: [400, 403, 404, 410] }, request),
};
