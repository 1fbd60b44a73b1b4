import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { unescape } from 'node:querystring';
import type { SendResult } from '@/lib/base/core/alert';
import type { OptionsOf } from '@/lib/base/fields/section';
import { list, text } from '@/lib/base/fields/values';
import { explain } from '@/lib/io/net/failure';
import { programPath, whyMissing } from '@/lib/io/programs/find';
import type { ChannelType, SendRequest } from './channel';
import { fitPlain } from './shared/fit';
import { sendToProgram } from './shared/program';

/** Apprise does not shorten a text, and this is the most that Discord accepts. */
const MAX_TEXT_LENGTH = 2000;
const MAX_URLS = 20;
/** A shorter part of a URL is an ordinary word or a port, and is not masked. */
const MIN_SECRET_LENGTH = 6;
const TYPES = { DOWN: 'failure', RECOVERY: 'success', NOTICE: 'warning' };
/** Matches a permanent refusal in Apprise's log. Its exit status is 1 for every failure, so that does not tell. */
const FINAL_REFUSAL = /\berror[=:] ?(400|401|403|404|410)\b/i;

const keys = (baseDir: string) => ({
  urls: list(
    text(8000).regex(
      /^[a-z][a-z\d]*:\/\/[^\n\r]*$/i,
      'must be one Apprise URL, such as gotifys://HOST/TOKEN.',
    ),
  ).refine(({ length }) => length > 0 && length <= MAX_URLS, `must have from 1 to ${MAX_URLS} URLs.`),
  program: text()
    .transform((program) => programPath(program, baseDir))
    .default('apprise'),
});

type Options = OptionsOf<typeof keys>;

/** Each URL is tracked separately, so that retrying one does not send to the others again. */
function recipients({ urls }: Options): string[] {
  return urls.map((url, index) => `${url.replace(/:.*/s, '')} (URL ${index + 1})`);
}

/** We do not know the service's syntax, so an invisible character keeps any service from reading a name as a mention. */
function withoutMentions(words: string): string {
  return words.replace(/(?<!\w)@(?=\w)|<(?=[@!])/g, '$&\u2060');
}

async function sendTo(
  url: string,
  program: string,
  { message, timeoutMs }: SendRequest,
): Promise<SendResult> {
  const title = withoutMentions(message.subject);
  const body = fitPlain(
    message,
    (facts) => [facts, message.link],
    (each) => withoutMentions(each).length <= MAX_TEXT_LENGTH - title.length,
  );
  // Pass the URL in a file that only we can read, since any user can see a program's arguments.
  const folder = await mkdtemp(join(tmpdir(), 'statuspage-apprise-'));
  try {
    const file = join(folder, 'urls.txt');
    await writeFile(file, `${url}\n`, { mode: 0o600 });
    const args = ['-v', `--config=${file}`, `--notification-type=${TYPES[message.kind]}`, `--title=${title}`];
    const { code, reply } = await sendToProgram([program, ...args], withoutMentions(body), timeoutMs);
    return {
      outcome: code === 0 ? 'accepted' : FINAL_REFUSAL.test(reply) ? 'refused' : 'deferred',
      reply: reply.replace(/^.* - INFO - Loaded .*$/gm, '').replace(/\d{4}-\d\d-\d\d [\d:,]+ - /g, ''),
    };
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export const apprise: ChannelType<Options> = {
  keys,
  recipients,
  // Each service has its secret in another place, often where the host would be.
  secrets: ({ urls }) =>
    urls.flatMap((url) => {
      const rest = url.replace(/^.*?\/\//, '');
      return [
        rest,
        ...rest
          .split(/[/:@?&=]/)
          .flatMap((part) => (part.length >= MIN_SECRET_LENGTH ? [part, unescape(part)] : [])),
      ];
    }),

  warn({ program }, report) {
    const missing = whyMissing(program);
    if (missing)
      report('urls', `${missing}, so this channel cannot send. On Debian, run "apt install apprise".`);
  },

  async send(options, request) {
    const receipts = [];
    // Send to one URL at a time, since each send starts a Python process.
    for (const [index, recipient] of recipients(options).entries()) {
      if (!request.recipients.includes(recipient)) continue;
      const result = await sendTo(options.urls[index] ?? '', options.program, request).catch(
        (error: unknown): SendResult => ({ outcome: 'deferred', reply: explain(error).message }),
      );
      receipts.push({ ...result, recipient });
    }
    return receipts;
  },
};
