// All that reaches a visitor's browser. A field that is not here cannot leak.
import type { SubscriberKind, Suspension } from '@/lib/base/core/subscribers';
import type { Percentiles } from '@/lib/base/core/sketch';
import type { DayKind } from '@/lib/base/core/timeline';
import type { Impact, IncidentStatus, Period, Status, UpdateLabel } from '@/lib/base/core/types';
import type { MessageKey, Messages, Phrase, Text } from '@/lib/base/i18n/text';

export const BAR_DAYS = 90;
export const PHONE_BAR_DAYS = 30;
/** The most days that one request may ask for. */
export const MAX_DAYS = 1830;
export const RECENT_DAYS = 14;

export const LATENCY_RANGES = ['24h', '7d', '30d', '90d', '1y'] as const;
export type LatencyRange = (typeof LATENCY_RANGES)[number];

export type UptimeRange = '24h' | '7d' | '30d' | '90d';

/** A bar travels as one letter a day, oldest first. */
export const DAY_LETTERS = {
  up: 'u',
  degraded: 'd',
  partial: 'p',
  outage: 'o',
  maintenance: 'm',
  unknown: '-',
} as const satisfies Record<DayKind, string>;

export interface Branding {
  /** What every path of ours starts with, such as `/status`. It is empty at a host's root. */
  base: string;
  /** `server.public_url`. */
  url: string | null;
  name: string;
  description: string | null;
  homeUrl: string | null;
  logo: string | null;
  /** The logo's width over its height, so that the layout does not shift when it loads. */
  logoRatio: number | null;
  favicon: string | null;
  previewImage: string | null;
  links: { title: string; url: string }[];
}

/** What every page has. */
export interface Frame {
  brand: Branding;
  language: string;
  /** All languages that the page offers, the default first. */
  languages: string[];
  /** The URL named the language, so links keep it. */
  isLanguageChosen: boolean;
  timezone: string;
  /** The local date of the bars' last day. */
  today: string;
  generatedAt: number;
  refreshMs: number;
  /** How long a cache in front of us may keep the page. */
  cachedMs: number;
  /** False while we are not checking or cannot store results. */
  monitoring: boolean;
  /** We cannot store results, and show them from memory. */
  isUnsaved: boolean;
  /** Set only for a copy in a mirror: how often the copy is rewritten. */
  mirrorRefreshMs?: number;
  /** The page's visitors have logged in, and may log out. */
  hasLogin: boolean;
  status: Status;
  headline: Phrase[];
  /** Changes with the build. An open page then reloads, so that it never reads data in an unknown format. */
  buildId: string;
  /** The same revision that the event stream sends. An event with a different revision triggers a refresh. */
  revision: string;
}

/** What the renderer adds to a view, for its page. `path` has the query, without the language. */
export type Rendered<View> = View & { messages: Messages; path: string };

/** A percentage. `observedMs` is the observed time, if that covers only part of the period. */
export interface UptimeView {
  percent: number | null;
  observedMs: number | null;
}

/** The number that a target with `show_value` finds. `value` is null unless it is current. */
export interface ShownValue {
  label: string;
  unit: string | null;
  value: number | null;
}

/** The days of a bar, and the uptime over them. */
export interface BarView {
  days: string;
  uptime90: UptimeView;
  uptime30: UptimeView;
}

export interface ServiceView extends BarView {
  id: string;
  name: string;
  description: string | null;
  status: Status;
  shownValue?: ShownValue;
}

/** A group's status, and each day of its bar, is the worst of its services. */
export interface GroupView extends BarView {
  name: string | null;
  description: string | null;
  status: Status;
  /** The config asks for the group to be folded. It is open all the same while it has a problem. */
  isFolded: boolean;
  services: ServiceView[];
}

export interface UpdateView {
  status: UpdateLabel;
  at: number;
  /** An operator's text is HTML from our own renderer, and safe to put in the page. */
  body: Text;
}

export interface IncidentView {
  id: number;
  title: Text;
  status: IncidentStatus | 'closed';
  isAnnouncement: boolean;
  impact: Impact;
  startedAt: number;
  /** Since when the currently affected services have been failing. For an incident that is over, its start. */
  affectedSince: number;
  resolvedAt: number | null;
  /** While the incident is open, the services that it affects, unless its title names them. */
  affected: { names: string[]; others: number } | null;
  /** The status and the first words of the latest update. */
  latest: UpdateLabel;
  summary: Text;
  /** Newest first. */
  updates: UpdateView[];
}

export interface WindowView extends Period {
  id: number;
  title: string;
  running: boolean;
  repeats: Phrase[] | null;
  affected: Phrase[];
  html: string;
}

export interface DayView {
  date: string;
  kind: DayKind;
  uptime: number | null;
  downMs: number;
  partialMs: number;
  degradedMs: number;
  maintenanceMs: number;
  unknownMs: number;
  /** The day's worst few incidents. */
  incidents: { id: number; title: Text }[];
  moreIncidents: number;
}

/** A day as the browser's script shows it, in words. */
export interface DayTooltip {
  heading: string;
  lines: { status?: Status; label: string; value: string }[];
  incidents: { path: string; title: string }[];
  /** Such as `2 more`, if the day had further incidents. */
  more?: string;
}

interface LatencyPoint {
  at: number;
  avgMs: number;
  minMs: number;
  maxMs: number;
  count: number;
  /** Null for a step that has only older rollups. */
  percentiles: Percentiles | null;
}

export interface ChartRange extends Period {
  range: LatencyRange;
  stepMs: number;
  /** Round times for the chart's axis. */
  ticks: number[];
  outages: Period[];
}

export interface ChartPoint {
  at: number;
  avg: number;
  min?: number;
  max?: number;
}

export interface ValueChart extends ChartRange {
  points: Required<ChartPoint>[];
}

export interface LatencyView extends ChartRange {
  points: LatencyPoint[];
  /** The percentiles over all steps that have them. */
  percentiles: Percentiles | null;
  /** Empty unless the service is checked from several locations. */
  locations: { name: string; points: ChartPoint[] }[];
}

export interface MonthView {
  /** `2026-01` */
  month: string;
  uptime: UptimeView;
  /** Counts only the services that have an objective and a verdict on it for that month. */
  objectives: { met: number; total: number };
}

/** The history of one service, or of all together. */
export interface CalendarView {
  /** Back to the first observation, oldest first. */
  months: MonthView[];
  shown: MonthView;
  /** The days of the month shown. `kind` is the worst of any service, and null for a day in the future. */
  days: { date: string; kind: DayKind | null; incidents: IncidentView[] }[];
}

export interface HistoryView {
  frame: Frame;
  calendar: CalendarView;
  /** Each service's figures for the month shown. */
  services: {
    id: string;
    name: string;
    uptime: UptimeView;
    objective: number | null;
    isMet: boolean | null;
  }[];
}

/** What `/embed.js` shows. `text` is null while all is well. */
export interface BannerView {
  text: string | null;
  status: Status;
  link: string;
  linkText: string;
  dismissText: string;
  language: string;
  direction: 'ltr' | 'rtl';
  /** Differs for each new problem, so that dismissing one does not hide the next. */
  key: string;
  /** When the banner becomes too old to show, as when a cache serves it while we are down. */
  expiresAt: number;
}

export interface HomeView {
  frame: Frame;
  checkedAt: number | null;
  /** False where every service is a manual one. */
  isChecked: boolean;
  open: IncidentView[];
  announcements: IncidentView[];
  windows: WindowView[];
  groups: GroupView[];
  recent: IncidentView[];
  /** The last `RECENT_DAYS` had more incidents than `recent` lists. */
  moreRecent: boolean;
}

export interface ServicePageView {
  frame: Frame;
  service: ServiceView;
  checkedAt: number | null;
  /** False for a manual service. */
  isChecked: boolean;
  open: IncidentView[];
  windows: WindowView[];
  uptime: Record<UptimeRange, UptimeView>;
  /** The time in partial outages during the bar's days, and the part of it that counts as downtime. */
  partial: { ms: number; countedMs: number };
  /** Days with downtime or degradation, newest first. */
  problemDays: DayView[];
  objective: number | null;
  calendar: CalendarView;
  /** The URL named a month, so that month's incidents are listed in place of the latest. */
  isMonthChosen: boolean;
  /** Null for a service without `show_value`. */
  values: ValueChart | null;
  /** Null for a service that is not polled. */
  latency: LatencyView | null;
  incidents: IncidentView[];
}

export interface IncidentListView {
  frame: Frame;
  incidents: IncidentView[];
  isFirstPage: boolean;
  /** The `before` of the next page. */
  older: number | null;
}

export interface IncidentPageView {
  frame: Frame;
  incident: IncidentView;
  services: { id: string; name: string; status: Status }[];
  /** Whether a visitor can sign up to follow it. */
  canFollow: boolean;
  /** While the incident is open, the services that it affected earlier and that are no longer failing. */
  earlier: { id: string; name: string; status: Status }[];
}

/** What a visitor has typed or chosen in the form. */
export interface SignUpForm {
  kind: SubscriberKind;
  email: string;
  url: string;
  chosen: string[];
  incidentId: number | null;
  error: MessageKey | null;
}

/** `targetKeys` is null for all services. `hook` is a hook's name. */
export interface ConfirmStep {
  step: 'confirm' | 'confirmed';
  targetKeys: number[] | null;
  incidentId: number | null;
  hook: string | null;
  /** A webhook's, once it is confirmed. */
  secret: string | null;
}

export interface ManageStep {
  step: 'manage';
  targetKeys: number[] | null;
  incidentIds: number[];
  language: string;
  leavePath: string;
  /** Why nothing is being sent, if that is so. */
  suspension: Suspension | null;
  outcome: 'saved' | 'bad-choice' | null;
}

export type SubscribeStep =
  | ({ step: 'form' } & SignUpForm)
  | { step: 'sent' }
  | { step: 'expired' }
  | { step: 'unknown' }
  | ConfirmStep
  | ManageStep;

export interface SubscribeView {
  frame: Frame;
  /** The ways in which a visitor can sign up. */
  kinds: SubscriberKind[];
  services: { id: string; name: string; isChosen: boolean }[];
  /** The names of the chosen services, or null for all. */
  choice: { names: string[]; others: number } | null;
  /** The single incidents that are being followed. */
  incidents: { id: number; title: Text; isOpen: boolean }[];
  at: SubscribeStep;
}
