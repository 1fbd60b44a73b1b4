import { indented, oneLine } from '@/lib/base/core/text';
import type { DraftBody } from '@/lib/routes/api/drafts';
import { callApi, present, printable, shortTime, type ClientOptions } from './client';
import { print } from './options';

export function publishCommandFor({ incident_id, maintenance_id, update_id, kind }: DraftBody): string {
  if (incident_id === null) return `maintenance publish ${maintenance_id}`;
  return `incident publish ${incident_id}${update_id === null || kind === 'incident' ? '' : ` --update ${update_id}`}`;
}

export function printDrafts(drafts: DraftBody[]): void {
  for (const draft of drafts) {
    const { id, summary, written_by, written_at, title, message } = draft;
    print(
      oneLine(
        `Draft ${id}: ${summary}, by ${written_by}, ${shortTime(written_at)}. "${publishCommandFor(draft)}" publishes it.`,
      ),
    );
    if (title ?? message) print(indented(printable([title, message].filter(Boolean).join('\n'))));
  }
}

export async function list(options: ClientOptions): Promise<void> {
  present(options, await callApi<{ drafts: DraftBody[] }>(options, 'GET', '/drafts'), ({ drafts }) => {
    if (drafts.length === 0) print('There are no drafts.');
    printDrafts(drafts);
  });
}

export async function remove(options: ClientOptions, id: string): Promise<void> {
  present(options, await callApi(options, 'DELETE', `/drafts/${encodeURIComponent(id)}`), () =>
    print(`Draft ${id} is deleted.`),
  );
}
