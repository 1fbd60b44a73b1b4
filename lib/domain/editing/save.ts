// Carries out one edit of the editable file. Edits run one at a time, each on the file as the one before has left it.
import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { ApiError, describeFileError } from '@/lib/base/core/errors';
import { assertRole } from '@/lib/base/core/roles';
import { replaceFile } from '@/lib/base/host/replace-file';
import type { Config, Editable } from '@/lib/data/config/config';
import { readEdited } from '@/lib/data/config/edited';
import { EditedFile, type Keys, type Subject } from '@/lib/data/config/edited-file';
import { ConfigError, type Problem } from '@/lib/data/config/problems';
import { InvalidInput } from '@/lib/domain/admin/requests';
import type { Actor, AdminService } from '@/lib/domain/admin/service';
import { consequencesFor } from './consequences';
import { describeChanges, maskedKeys } from './masking';

/** Changes `file`, and returns what it changed, with the line for the audit log. */
export type Edit = (file: EditedFile, config: Config) => { subject: Subject; action: string };

export interface EditOutcome {
  subject: Subject;
  /** The config with the edit. */
  config: Config;
  /** What customers will see. */
  consequences: string[];
}

interface EditOptions {
  isDryRun?: boolean;
  /** Runs before anything is written, and may refuse the edit by throwing. */
  approve?: (outcome: EditOutcome) => void;
}

export function editableOf({ editable }: Config): Editable {
  if (editable) return editable;
  throw new ApiError(409, 'not_editable', 'Editing is off. To turn it on, set "editable" in the config.');
}

function assertUnchanged({ path, text }: Editable): void {
  if (readEdited(path) !== text)
    throw new ApiError(
      409,
      'edited_by_hand',
      `Nothing was changed, since ${path} was edited by hand and is not loaded yet. Try again in a few seconds. If that edit has errors, the overview shows them.`,
    );
}

function write({ path }: Editable, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    replaceFile(existsSync(path) ? realpathSync(path) : path, text);
  } catch (error) {
    throw new ApiError(
      503,
      'cannot_write',
      `Nothing was changed. Cannot write ${path}: ${describeFileError(error)}.`,
    );
  }
}

/** A problem with the subject's own keys belongs to a field. Any other names its place in the files. */
function refusalOf(error: ConfigError, { kind, id }: Subject, file: EditedFile): ApiError {
  const [section, place] = kind === 'page' ? ['pages', id] : ['targets', file.targetIds().lastIndexOf(id)];
  const atField = ({ key }: Problem): { field: string; rule: string }[] => {
    const [ownSection, ownPlace, field, ...inner] = key?.path ?? [];
    if (!key || ownSection !== section || ownPlace !== place || field === undefined) return [];
    const within = inner.map((step) => (typeof step === 'number' ? `item ${step + 1}` : String(step)));
    return [
      { field: String(field), rule: within.length > 0 ? `(${within.join(', ')}) ${key.rule}` : key.rule },
    ];
  };
  const problems = error.inEdited.flatMap(atField);
  return problems.length > 0
    ? new InvalidInput(problems)
    : new ApiError(
        409,
        'in_use',
        `Nothing was changed, since the config would no longer be valid.\n${error.message}`,
      );
}

function textOf(file: EditedFile): string {
  try {
    return file.toString();
  } catch {
    throw new ApiError(
      409,
      'anchor_in_use',
      'Nothing was changed, since other targets use a YAML anchor in this one. Edit the file by hand.',
    );
  }
}

function versionIn(config: Config, subject: Subject): { keys: Keys; masked: Keys } {
  const keys = new EditedFile(editableOf(config).text).keys(subject) ?? {};
  return { keys, masked: maskedKeys(config, subject, keys) };
}

export async function saveEdit(
  adminService: AdminService,
  actor: Actor,
  edit: Edit,
  { isDryRun = false, approve }: EditOptions = {},
): Promise<EditOutcome> {
  assertRole(actor.role, 'admin');
  const { site, store, source } = adminService;
  let outcome!: EditOutcome;
  await source.edit(async (parse) => {
    const before = site.config;
    const editable = editableOf(before);
    assertUnchanged(editable);
    const file = new EditedFile(editable.text);
    const { subject, action } = edit(file, before);
    const text = textOf(file);
    const config = await parse(text).catch((error: unknown) => {
      throw error instanceof ConfigError ? refusalOf(error, subject, file) : error;
    });
    const consequences = subject.kind === 'target' ? consequencesFor(subject.id, store, before, config) : [];
    outcome = { subject, config, consequences };
    const original = new EditedFile(editable.text);
    const undo = { subject, before: original.entry(subject), after: file.entry(subject) };
    if (isDryRun || JSON.stringify(undo.before) === JSON.stringify(undo.after)) return undefined;
    approve?.(outcome);

    const details = describeChanges(versionIn(before, subject), versionIn(config, subject));
    await adminService.change(
      actor,
      (change) => {
        change.note(action, { details: undo.after ? details : null, undo });
        store.admin.keepEditedText(text);
        assertUnchanged(editable);
        write(editable, text);
      },
      'admin',
    );
    return config;
  });
  return outcome;
}
