// What several screens of the console show. A screen's own view is in its screen.ts.
import type { DeliveryState, OutageEnding } from '@/lib/base/core/alert';
import type { HiddenText, PageAccess } from '@/lib/base/core/audience';
import type { Role } from '@/lib/base/core/roles';
import type { Impact, LocationVerdict, Status, StoredResult } from '@/lib/base/core/types';
import type { Frame, IncidentView, ValueChart, WindowView } from './types';

/** The submitted values of a form, by field name. */
export type FormValues = Partial<Record<string, string[]>>;

/** In the incident forms, a service's field is named with this prefix and the service's id. */
export const IMPACT_FIELD = 'impact:';

/** A form lists, under this name, the fields at which it can show an error. */
export const MARKED_FIELDS = 'marked_fields';

/** How many results a sparkline shows. */
export const RECENT_RESULTS = 30;

export interface TargetItem {
  id: string;
  name: string;
  type: string;
  address: string;
  status: Status;
  isPublic: boolean;
  isChecked: boolean;
  pausedBy: 'config' | 'admin' | null;
  /** `until` is null if the mute lasts until a recovery. */
  mute: { until: number | null } | null;
  checkedAt: number | null;
  latencyMs: number | null;
  reason: string | null;
  detail: string | null;
  verdicts: LocationVerdict[];
  group: string | null;
  /** The start of the ongoing outage, if any. */
  failingSince: number | null;
  /** The incident of the ongoing outage, or else the incident that declares the target to be failing. */
  incidentId: number | null;
  /** Oldest first. */
  recent: Pick<StoredResult, 'status' | 'latencyMs'>[];
}

export interface PageItem {
  id: string;
  name: string;
  url: string;
  access: PageAccess;
  targetCount: number;
}

export interface LocationItem {
  name: string;
  heardAt: number | null;
  isAnswering: boolean;
  lastError: string | null;
}

/** A part of the monitor itself that does not work. `name` is set only for a channel. */
export interface MonitorProblem {
  kind: 'config' | 'channel' | 'subscribers' | 'replica' | 'standby';
  name: string | null;
  since: number;
  message: string;
}

export interface MeasureView extends ValueChart {
  unit: string;
}

export type IncidentItem = IncidentView & {
  /** The ids of the pages that show the incident. */
  shownOn: string[];
  falseAlarm: boolean;
  isWritten: boolean;
};

export interface OutageItem {
  id: number;
  name: string;
  impact: Impact;
  startedAt: number;
  endedAt: number | null;
  endedBy: OutageEnding | null;
  reason: string | null;
  incidentId: number | null;
  falseAlarm: boolean;
}

export type IncidentLink = Pick<IncidentView, 'id' | 'title' | 'startedAt'>;

export type WindowItem = WindowView & { over: boolean; fromConfig: boolean; schedule: string | null };

/** The targets that a form offers, and how many more there are. */
export interface Choices {
  targets: (Pick<TargetItem, 'id' | 'name' | 'isPublic' | 'status'> & { shownOn: string[] })[];
  /** This many of the first targets are chosen already. */
  chosenCount: number;
  more: number;
}

export interface DeliveryItem {
  id: number;
  what: string;
  channel: string;
  recipient: string;
  state: DeliveryState;
  attempts: number;
  at: number;
  reply: string | null;
}

export interface MailingItem {
  /** Null for the confirmation mails. */
  id: number | null;
  what: string;
  at: number | null;
  counts: Partial<Record<DeliveryState, number>>;
  failures: { id: number; to: string; state: DeliveryState; reply: string | null }[];
  /** The `before` of the next page of `failures`. */
  olderFailures: number | null;
}

export interface Paged {
  /** The `before` of the next page. */
  older: number | null;
}

export interface LoginView {
  next: string;
  unsavedForm: string;
  hasPasswords: boolean;
  hasProvider: boolean;
}

/** Why the console does not show what was asked for. */
export type UnavailableView = { cause: 'off' | 'missing' } | { cause: 'forbidden'; needed: Role };

/** The mail that a page's subscribers would get. */
export interface MailPreview {
  page: string;
  from: string;
  subject: string;
  text: string;
}

/** How an incident or a window would look, and how many subscribers would be mailed. */
export interface Preview {
  mails: number;
  shownOn: string[];
  warnings: string[];
  incidents: IncidentView[];
  windows: WindowView[];
  letters: MailPreview[];
  /** The earlier text that would reach more pages. */
  widened: HiddenText[];
}

export interface DraftItem {
  id: number;
  summary: string;
  title: string;
  writerName: string;
  writtenAt: number;
}

/** What every form of a page needs. */
export interface FormState {
  /** Where the page's forms post to, below the base. */
  path: string;
  csrf: string;
  /** Makes a second tap on a button harmless. */
  nonce: string;
  /** Null before the login. */
  user: { name: string; role: Role; by: string } | null;
  formValues: FormValues;
  /** By field, the rule that its value has broken. */
  fieldErrors: Partial<Record<string, string>>;
  mailsSubscribers: boolean;
  needsApproval: boolean;
  /** Empty if there is only the default page. */
  pages: PageItem[];
}

/** `total` is 0 while it is not known. */
export interface JobProgress {
  label: string;
  done: number;
  total: number;
}

export interface Tab {
  path: string;
  name: string;
}

/** A message above a screen, in the colour of a status. */
export interface Notice {
  like: Status;
  text: string;
}

/** Under this name a form lists the points that its user has confirmed. */
export const CONFIRMED_FIELD = 'confirmed';

/** What the user must confirm before a form is carried out. */
export interface Question {
  points: { id: string; text: string }[];
  /** The label of the button that confirms. */
  yes: string;
  /** A second button, which also adds values to the form. */
  alternative?: { label: string; adds: Record<string, string[]> } | undefined;
}

/** One key of a target, as a form shows it. */
export interface KeyField {
  key: string;
  label: string;
  /** `lines` is a list with one item on each line. */
  kind: 'text' | 'choice' | 'lines' | 'yaml';
  choices: string[];
  /** The choice that applies while none is made. */
  fallback: string | null;
  hint: string;
  isRequired: boolean;
  /** Whether it is shown at once, and not under "More". */
  isBasic: boolean;
  value: string;
}

/** A form sends each field's first value again, under this prefix, so that we can tell what its user has changed. */
export const SHOWN_FIELD = 'shown:';

/** What surrounds every screen. */
export interface ConsoleShellView {
  frame: Frame;
  /** The tabs that the user may open. */
  tabs: Tab[];
  jobs: JobProgress[];
  draftCount: number;
  form: FormState;
  error: string | null;
  done: Notice | null;
  question: Question | null;
  /** Whether the page refreshes itself. */
  isLive: boolean;
  preview: Preview | null;
}
