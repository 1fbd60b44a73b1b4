// The edits that the console and the API can make.
import { createHmac } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { checkers } from '@/checkers/registry';
import { ApiError, notFound } from '@/lib/base/core/errors';
import { composed, namesOf, oneLine } from '@/lib/base/core/text';
import type { Config } from '@/lib/data/config/config';
import { EditedFile, type Keys, type Subject } from '@/lib/data/config/edited-file';
import { pageWith } from '@/lib/data/config/pages';
import type { Store } from '@/lib/data/store/store';
import { invalid } from '@/lib/domain/admin/requests';
import { membersOf } from '@/lib/domain/alerts/routing';
import { assertSecretsStay, maskedKeys } from './masking';
import { editableOf, type Edit } from './save';

const MAX_ID_LENGTH = 60;

/** A subject's keys with secrets masked, and a version that changes with any of them. */
export interface Settings {
  keys: Keys;
  version: string;
}

export class ChangedMeanwhile extends ApiError {
  constructor() {
    super(409, 'changed', 'Nothing was changed: someone else has edited this since you read it.');
  }
}

/** Keyed, so that a version does not help to guess a password. */
function versionOf(store: Store, keys: Keys): string {
  return createHmac('sha256', store.admin.salt('sessions'))
    .update(`edit ${JSON.stringify(keys)}`)
    .digest('hex')
    .slice(0, 16);
}

function storedKeys(file: EditedFile, config: Config, subject: Subject): Keys {
  if (subject.kind === 'page') return file.keys({ kind: 'page', id: pageWith(config, subject.id).id }) ?? {};
  const keys = file.keys(subject);
  if (keys) return keys;
  const target = config.targets.find(({ id }) => id === subject.id);
  if (!target) throw notFound('target with this id');
  throw new ApiError(
    409,
    'from_config',
    `${target.name} is in the main config, and can be changed only there.`,
  );
}

export function settingsOf(store: Store, config: Config, subject: Subject): Settings {
  const keys = storedKeys(new EditedFile(editableOf(config).text), config, subject);
  return { keys: maskedKeys(config, subject, keys), version: versionOf(store, keys) };
}

export function targetSubject(id: string): Subject {
  return { kind: 'target', id: composed(id) };
}

/** Empty for a list or a mapping, which the loader then refuses. */
function textIn(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' ? `${value}`.trim() : '';
}

function nameOf({ kind, id }: Subject, keys: Keys | undefined): string {
  return kind === 'page' ? `the look of the page ${id}` : oneLine(textIn(keys?.name) || id);
}

/** An id that stays when the target is renamed, made from its first name. */
function freeIdFor(name: unknown, { targets }: Config): string {
  const words = composed(textIn(name))
    .toLowerCase()
    .match(/[\p{L}\p{M}\p{N}]+/gu) ?? ['service'];
  const stem = [...words.join('-')].slice(0, MAX_ID_LENGTH).join('');
  const taken = new Set(targets.map(({ id }) => id));
  let id = stem;
  for (let count = 2; taken.has(id); count++) id = `${stem}-${count}`;
  return id;
}

export function addingTarget({ id: wanted, name = null, type = null, ...others }: Keys): Edit {
  return (file, config) => {
    const subject = targetSubject(textIn(wanted) || freeIdFor(name, config));
    if (config.targets.some(({ id }) => id === subject.id))
      throw invalid('id', 'is that of another target. Each must be unique.');
    file.change(subject, { id: subject.id, name, type, ...others });
    return { subject, action: `Added ${nameOf(subject, { name })}` };
  };
}

/** A key that is null in `given` is removed. With `version`, the edit is refused if the subject has changed since. */
export function changing(store: Store, subject: Subject, given: Keys, version?: string): Edit {
  return (file, config) => {
    const stored = storedKeys(file, config, subject);
    if (version !== undefined && version !== versionOf(store, stored)) throw new ChangedMeanwhile();
    const masked = maskedKeys(config, subject, stored);
    // What was read may be sent back as it is, with its masks.
    const isNew = ([key, value]: [string, unknown]): boolean =>
      JSON.stringify(value) !== JSON.stringify(masked[key] ?? null);
    const changes = Object.fromEntries(Object.entries(given).filter(isNew));
    for (const key of ['id', 'type'].filter((each) => each in changes))
      throw invalid(key, 'cannot be changed. Remove the target, and add another.');
    const target = config.targets.find(({ id }) => id === subject.id);
    assertSecretsStay(stored, masked, changes, !target || !checkers[target.type].fedBy);
    // A target that was written by hand may go by its name, and would lose its links with a new one.
    const pinnedId = subject.kind === 'target' && !stored.id ? { id: subject.id } : {};
    if (Object.keys(changes).length > 0) file.change(subject, { ...pinnedId, ...changes });
    return { subject, action: `Changed ${nameOf(subject, stored)}` };
  };
}

export function removingTarget(subject: Subject): Edit {
  return (file, config) => {
    const name = nameOf(subject, storedKeys(file, config, subject));
    const needing = config.targets.filter((target) =>
      [...(target.depends_on ?? []), ...membersOf(target)].includes(subject.id),
    );
    if (needing.length > 0)
      throw new ApiError(
        409,
        'in_use',
        `${name} was not removed, since it is a dependency or a member of ${namesOf(needing.map((target) => target.name))}. Change that first.`,
      );
    file.put(subject, null);
    return { subject, action: `Removed ${name}` };
  };
}

/** Puts the target before the one with the id `beforeId`, or last. */
export function movingTarget(subject: Subject, beforeId: string | null): Edit {
  return (file, config) => {
    const name = nameOf(subject, storedKeys(file, config, subject));
    const others = file.targetIds().filter((id) => id !== subject.id);
    const index = beforeId === null ? others.length : others.indexOf(composed(beforeId));
    if (index < 0) throw invalid('before', 'must be the id of another target in the editable file.');
    file.put(subject, { yaml: file.entry(subject)?.yaml ?? '', index });
    return { subject, action: `Moved ${name} to place ${index + 1}` };
  };
}

/** Undoes one line of the audit log, and leaves all other edits as they are. */
export function undoing(store: Store, changeId: number): Edit {
  return (file) => {
    const { undo, action } = store.admin.changeWith(changeId) ?? {};
    if (!undo) throw notFound('change with this id that can be undone');
    const { subject, before, after } = undo;
    const present = file.entry(subject);
    const isMove = before !== null && before.yaml === after?.yaml;
    if (isMove ? !present : !isDeepStrictEqual(present?.yaml, after?.yaml))
      throw new ApiError(
        409,
        'changed',
        'Nothing was undone, since this was changed again later. Undo the later change first.',
      );
    const index = (isMove ? undefined : present?.index) ?? before?.index ?? 0;
    file.put(subject, before && { yaml: (isMove && present ? present : before).yaml, index });
    return { subject, action: `Undid: ${action}` };
  };
}
