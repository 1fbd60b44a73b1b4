// What an importer makes of another tool: parts of a config, history, and what it could not bring.
import type { SubscriberKind } from '@/lib/base/core/subscribers';
import type { Impact, IncidentStatus, Period } from '@/lib/base/core/types';
import { isMapping } from '@/lib/base/fields/section';
import type { Series } from './past';

/** Keys and values as they are written in a config file. An undefined value is left out. */
export type Keys = Record<string, unknown>;

/** Thrown for an item that cannot be imported with the same meaning. The message says why. */
export class Unsupported extends Error {}

/** Records a setting that is left out or works differently here. */
export type AddNote = (difference: string) => void;

/** An item of a list in the config. Its notes become comments above it. */
export interface Entry {
  /** How the summary names it, such as `"Shop"` or `Channel "chat"`. */
  label: string;
  /** Null if the item is not imported. The notes then say why. */
  keys: Keys | null;
  notes: string[];
}

export interface TargetEntry extends Entry {
  name: string;
  history?: Series['read'] | undefined;
}

export interface PastIncident {
  /** Unique among all tools. For Atlassian it is the code in the incident's address. */
  sourceId: string;
  title: string;
  startedAt: number;
  resolvedAt: number | null;
  /** In order of time. */
  updates: { at: number; status: IncidentStatus; message: string }[];
  impacts: { name: string; state: Impact; from: number; to: number | null }[];
  /** The page that shows the incident if it has no impacts. */
  page?: string | undefined;
}

export interface PastWindow extends Period {
  sourceId: string;
  title: string;
  message: string;
  names: string[];
}

/** What goes into the database beside the targets' history. Targets are given by name. */
export interface Records {
  incidents: PastIncident[];
  windows: PastWindow[];
  /** `url` is empty unless it is a hook. `names` is null for all services. */
  subscribers: { email: string; kind: SubscriberKind; url: string; names: string[] | null }[];
}

export interface ImportPlan extends Partial<Records> {
  targets: TargetEntry[];
  channels?: Entry[];
  maintenance?: Entry[];
  pages?: Entry[];
  /** Keys for the sections that are not lists, such as `page`. */
  settings?: Partial<Record<'server' | 'page' | 'scheduler' | 'notifier', Keys>>;
  /** Files to write beside the config, by name. */
  files?: Record<string, string>;
  /** Differences that apply to the whole import. */
  notes?: string[];
  leftOut?: string[];
}

// Private-use characters mark variables and file paths inside text, so that no other text needs escaping.
export const VARIABLE = /\uE000(\w+)\uE001/g;
export const FILE_MARK = '\uE002';

/** A placeholder for an environment variable. */
export function variable(name: string): string {
  return `\uE000${name}\uE001`;
}

export function hasVariable(text: string): boolean {
  return text.includes('\uE000');
}

/** A placeholder for the path of one of the plan's `files`. */
export function fileRef(name: string): string {
  return FILE_MARK + name;
}

export function entryOf(label: string, make: (note: AddNote) => Keys): Entry {
  const notes = new Set<string>();
  try {
    return { label, keys: make((difference) => notes.add(difference)), notes: [...notes] };
  } catch (error) {
    if (!(error instanceof Unsupported)) throw error;
    return { label, keys: null, notes: [error.message] };
  }
}

export function targetEntry(
  name: string,
  make: (note: AddNote) => Keys,
  history?: Series['read'],
): TargetEntry {
  return { ...entryOf(`"${name}"`, (note) => ({ name, ...make(note) })), name, history };
}

/** Returns a function that makes names unique, by adding a number to a name that it has already returned. */
export function nameGiver(
  numbered = (name: string, count: number): string => `${name} (${count})`,
): (name: string) => string {
  const taken = new Set<string>();
  return (written) => {
    const wanted = written.trim().normalize().slice(0, 190);
    let name = wanted;
    for (let count = 2; taken.has(name); count++) name = numbered(wanted, count);
    taken.add(name);
    return name;
  };
}

// Other tools' files are read leniently: what is not of the expected kind counts as not set.
export const asMap = (value: unknown): Keys => (isMapping(value) ? value : {});
export const asList = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
export const asText = (value: unknown): string =>
  typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' ? `${value}` : '';
export const optionalText = (value: unknown): string | undefined => asText(value) || undefined;

/** The mapping without its undefined values, or undefined if nothing is left. */
export function optionalMap(value: unknown): Keys | undefined {
  const entries = Object.entries(asMap(value)).filter(([, each]) => each !== undefined);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export function escapePattern(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** For a chat that takes `{"text": …}` at a webhook. */
export function textWebhook(url: unknown): Keys {
  return { type: 'webhook', url, body: '{"text": "{{ subject }}\\n{{ text }}\\n{{ link }}"}' };
}
