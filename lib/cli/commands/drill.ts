import { existsSync } from 'node:fs';
import { clockOf, type DrillQuery } from '@/lib/base/core/drill';
import { ApiError, OperatorError } from '@/lib/base/core/errors';
import { oneLine } from '@/lib/base/core/text';
import { loadConfig } from '@/lib/data/config/load';
import { Store } from '@/lib/data/store/store';
import { runDrill } from '@/lib/threads/drill/drill';
import { print, printJson, printTable, type CommonOptions } from './options';

export type DrillOptions = Omit<DrillQuery, 'ids'> & { json?: boolean };

export async function drill(options: CommonOptions & DrillOptions, ids: string[]): Promise<void> {
  const config = loadConfig(options.config);
  const path = config.storage.sqlite_path;
  const store = existsSync(path) ? Store.beside(path, { readonly: true }) : undefined;
  const answer = await runDrill(store, config, { ...options, ids }, Date.now())
    .catch((error: unknown) => {
      throw error instanceof ApiError ? new OperatorError(error.message, 2) : error;
    })
    .finally(() => store?.close());
  if (options.json) return printJson(answer);
  if ('events' in answer)
    for (const event of answer.events) print(`${clockOf(event)}  ${oneLine(event.text)}`);
  else if (answer.downs.length > 0)
    printTable(
      [
        ['Target', 'Channel', 'DOWNs', 'With this config'],
        ...answer.downs.map(({ target, channel, sent, would_send }) => [
          target,
          channel,
          `${sent}`,
          `${would_send}`,
        ]),
      ],
      2,
    );
  print(answer.summary);
}
