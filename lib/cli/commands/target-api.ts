// The commands that change the editable file of a running service.
import { messageOf, OperatorError } from '@/lib/base/core/errors';
import { isPass } from '@/lib/base/core/levels';
import { oneLine } from '@/lib/base/core/text';
import { dataOf, yamlOf, type Keys } from '@/lib/data/config/edited-file';
import type { BodyOf } from '@/lib/routes/api/define';
import type { EDITED } from '@/lib/routes/api/editing';
import { callApi, present, printable, printWarnings, type ClientOptions } from './client';
import { print } from './options';

type Edited = BodyOf<typeof EDITED>;

interface EditOptions extends ClientOptions {
  before?: string;
  last?: boolean;
  dryRun?: boolean;
}

function pathOf(id: string): string {
  return `/targets/${encodeURIComponent(id)}`;
}

function verdictOf({ status, latency_ms, reason, detail }: NonNullable<Edited['check']>): string {
  return `${status}  ${latency_ms} ms  ${oneLine(reason ?? detail ?? '')}`;
}

export function assertPasses(
  check: NonNullable<Edited['check']>,
  { force, json }: { force?: boolean; json?: boolean },
): void {
  if (!json) print(verdictOf(check));
  if (!force && !isPass(check.status))
    throw new OperatorError('It was not added. To add it although it fails, pass --force.');
}

function report(options: ClientOptions, answer: Edited, done: string): void {
  present(options, answer, () => {
    if (answer.check) print(verdictOf(answer.check));
    print(answer.dry_run ? 'Nothing was changed.' : `${done} ${oneLine(answer.id)}.`);
    printWarnings(answer);
  });
}

export async function addThroughApi(options: ClientOptions & { force?: boolean }, keys: Keys): Promise<void> {
  const { check } = await callApi<Edited>(options, 'POST', '/targets?dry_run=true', keys);
  if (check) assertPasses(check, options);
  report(options, await callApi<Edited>(options, 'POST', '/targets', keys), 'Added');
}

export async function removeThroughApi(options: ClientOptions, id: string): Promise<void> {
  report(options, await callApi<Edited>(options, 'DELETE', pathOf(id)), 'Removed');
}

/** `key=text`, or `key:=YAML` for a list or a mapping. `key=` removes the key. */
function readAssignment(assignment: string): [string, unknown] {
  const [, key, isYaml, value = ''] = /^(\w+)(:?)=(.*)$/s.exec(assignment) ?? [];
  if (!key) throw new OperatorError('Write each change as key=value, such as group=Shop.', 2);
  try {
    return [key, isYaml ? dataOf(value) : value || null];
  } catch (error) {
    throw new OperatorError(`The value of ${key} is not YAML: ${oneLine(messageOf(error))}.`, 2);
  }
}

/** Without a change, it prints the target's keys. */
export async function editTarget(options: EditOptions, id: string, assignments: string[]): Promise<void> {
  const isMove = options.before !== undefined || options.last;
  if (assignments.length === 0 && !isMove)
    return present(options, await callApi<Edited>(options, 'GET', `${pathOf(id)}/settings`), ({ keys }) =>
      print(printable(yamlOf(keys))),
    );
  if (assignments.length > 0) {
    const keys = Object.fromEntries(assignments.map(readAssignment));
    const path = `${pathOf(id)}?dry_run=${options.dryRun ?? false}`;
    report(options, await callApi<Edited>(options, 'PATCH', path, keys), 'Changed');
  }
  if (isMove) {
    const body = { before: options.before ?? null };
    report(options, await callApi<Edited>(options, 'POST', `${pathOf(id)}/move`, body), 'Moved');
  }
}
