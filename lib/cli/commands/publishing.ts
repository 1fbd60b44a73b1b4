// `incident publish` and `maintenance publish`.
import { createInterface } from 'node:readline/promises';
import { OperatorError } from '@/lib/base/core/errors';
import { indented, listOf } from '@/lib/base/core/text';
import type { PublicationBody } from '@/lib/routes/api/publication';
import { callApi, present, printable, type ClientOptions } from './client';
import { print } from './options';

export interface PublishOptions extends ClientOptions {
  dryRun?: boolean;
  yes?: boolean;
}

function printTexts({ texts }: PublicationBody): void {
  if (texts.length === 0) print('There is no hidden text to publish.');
  for (const { kind, id, text, pages } of texts) {
    const heading = { title: 'The title', update: `Update ${id}`, window: 'The title and the message' }[kind];
    print(
      `${heading}, on ${pages.length > 1 ? 'the pages' : 'the page'} ${listOf(pages)}:\n${indented(printable(text))}\n`,
    );
  }
}

async function confirm(): Promise<void> {
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  const answer = await terminal.question('Publish this? [y/N] ').finally(() => terminal.close());
  if (!/^y(es)?$/i.test(answer.trim())) throw new OperatorError('Nothing was published.');
}

/** Selects only the texts that the preview showed, so that an update posted meanwhile is not published unseen. */
function choiceOf({ texts }: PublicationBody): object {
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
  if (dryRun) return print('Nothing was published, since this is a dry run.');
  if (process.stdin.isTTY && !yes) await confirm();
  await call({ ...choice, ...choiceOf(preview) });
  print('Published. Nobody was mailed.');
}
