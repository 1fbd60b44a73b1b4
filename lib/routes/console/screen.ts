import type { Role } from '@/lib/base/core/roles';
import type { Config } from '@/lib/data/config/config';
import type { Actor, AdminService } from '@/lib/domain/admin/service';
import type { FormValues, Notice, Preview } from '@/lib/domain/views/console-types';
import type { StatusReader } from '@/lib/domain/views/reader';
import type { Snapshot } from '@/lib/routes/http/snapshot';

/** One request to the console. */
export interface ScreenContext {
  adminService: AdminService;
  actor: Actor;
  /** The value of the `[id]` segment in the path. */
  id: string;
  query: URLSearchParams;
  formValues: FormValues;
}

/** What the page says after a change. */
export const SUCCESS_MESSAGES = {
  posted: 'Posted.',
  'posted-failing': 'Posted. A check still fails, so the page goes on showing that service as failing.',
  published: 'Published. Nobody was mailed.',
  'draft-published': 'Published.',
  drafted: 'Saved as a draft. Nothing is published yet.',
  uploaded: 'The file is read. Check below what importing it would do.',
  imported: 'Imported.',
  added: 'Added. Nobody was mailed.',
  erased: 'The address is erased.',
  saved: 'Saved.',
  'saved-hidden':
    'Saved. Some readers see this window without its title and message, until you publish those below.',
  'target-added': 'Added. Its first check follows in a moment.',
  removed: 'Removed. You can undo that under Changes.',
  undone: 'Undone.',
  'over-already': 'Nothing was changed, since this window was over already.',
  deleted: 'Deleted.',
  planned: 'The maintenance is planned.',
  extended: 'The maintenance is extended.',
  merged: 'The incidents are merged.',
  split: 'What you split off is now this incident.',
  muted: 'Muted. Its checks and the page go on.',
  checked: 'Checked just now.',
  checking: 'The check is still under way.',
  retried: 'It will be tried again in a moment.',
  reloaded: 'The config was reloaded.',
};

export type ActionResult =
  /** Leads to `to`, or back to the same page. `notice` replaces the usual message. */
  | { done: keyof typeof SUCCESS_MESSAGES; to?: string; notice?: Notice | undefined }
  | { preview: Preview }
  /** Nothing was changed, and the form is shown again with these values. */
  | { again: FormValues; notice?: Notice };

/**
 * A page of the console, and what its buttons do. The `screen.ts` beside a page in app/admin exports one as `screen`. Its
 * forms post to its own address.
 */
export interface Screen<View extends object = object> {
  /** The lowest role that may see the screen. Actions need at least an editor. */
  role: Role;
  /** The screen's tab in the navigation, which is ordered by `position`. */
  tab?: { name: string; position: number; isShown?(config: Config): boolean };
  /** Set for a screen that refreshes itself every few seconds. */
  isLive?: true;
  /** A higher body limit, for a form that uploads a file. */
  maxBodyBytes?: number;
  /** A file that the query asks for, in place of the page. */
  download?(context: ScreenContext): Promise<Snapshot | undefined>;
  /** What the page gets from `loadScreen`. `reader` is the admin's. Throw `notFound` for an id that is not known. */
  load(reader: StatusReader, context: ScreenContext): View | Promise<View>;
  actions?: Record<string, (context: ScreenContext) => Promise<ActionResult>>;
}

/** A form field's trimmed value, or undefined if the field is empty. */
export function field(formValues: FormValues, name: string): string | undefined {
  return formValues[name]?.[0]?.trim() || undefined;
}

export function beforeOf({ query }: ScreenContext): number | undefined {
  return Number(query.get('before')) || undefined;
}
