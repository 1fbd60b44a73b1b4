// `incident publish` and `maintenance publish`.
import { createInterface } from 'node:readline/promises';
import { OperatorError } from '@/lib/base/core/errors';
import { indented, listOf, plural } from '@/lib/base/core/text';
import type { PublicationBody } from '@/lib/routes/api/publication';
import { callApi, present, printable, printWarnings, type ClientOptions } from './client';
import { print } from './options';

export interface PublishOptions extends ClientOptions {
  dryRun?: boolean;
  yes?: boolean;
}

function printTexts({ texts }: PublicationBody): void {
  if (texts.length === 0) print('There is no draft, and no hidden text to publish.');
  for (const { kind, id, text, pages } of texts) {
    const heading = { title: 'The title', update: `Update ${id}`, window: 'The title and the message' }[kind];
    const where =
      pages.length === 0 ? 'no page' : `${pages.length > 1 ? 'the pages' : 'the page'} ${listOf(pages)}`;
    print(`${heading}, on ${where}:\n${indented(printable(text))}\n`);
  }
}

async function confirm(): Promise<void> {
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  const answer = await terminal.question('Publish this? [y/N] ').finally(() => terminal.close());
  if (!/^y(es)?$/i.test(answer.trim())) throw new OperatorError('Nothing was published.');
}

/** Selects only the texts that the preview showed, so that an update posted meanwhile is not published unseen. */
function choiceOf({ texts, version }: PublicationBody): object {
  if (version) return { version };
  if (texts.some(({ kind }) => kind === 'window')) return {};
  return {
    title: texts.some(({ kind }) => kind === 'title'),
    updates: texts.flatMap(({ kind, id }) => (kind === 'update' ? id : [])),
  };
}

/** First prints the text that will become visible, and on a terminal asks for confirmation. `--json` skips both. */
export async function publish(options: PublishOptions, path: string, choice: object): Promise<void> {
  const { json, dryRun = false, yes } = options;
  const call = (body: object): Promise<PublicationBody> => callApi(options, 'POST', `${path}/publish`, body);
  if (json) return present(options, await call({ ...choice, dry_run: dryRun }), printTexts);
  const preview = await call({ ...choice, dry_run: true });
  printTexts(preview);
  if (preview.texts.length === 0) return;
  printWarnings(preview);
  if (preview.mails > 0) print(`${plural(preview.mails, 'subscriber')} will be told.`);
  if (dryRun) return print('Nothing was published, since this is a dry run.');
  if (process.stdin.isTTY && !yes) await confirm();
  const { awaits_approval, mails } = await call({ ...choice, ...choiceOf(preview) });
  if (awaits_approval)
    print('Nothing is published yet. Someone else must approve it, with the same command.');
  else print(mails > 0 ? 'Published.' : 'Published. Nobody was mailed.');
}
