// All that reaches an admin's browser.
import type { DeliveryState, OutageEnding } from '@/lib/core/alert';
import type { HiddenText, PageAccess } from '@/lib/core/audience';
import type { Role } from '@/lib/core/roles';
import type { Impact, LocationVerdict, Status, StoredResult, UpdateStatus } from '@/lib/core/types';
import type { Text } from '@/lib/i18n/text';
import type { ChartPoint, ChartRange, Frame, IncidentView, LatencyView, WindowView } from './types';

/** What a form was sent with, by the name of each field. */
export type FormValues = Partial<Record<string, string[]>>;

/** The start of the name of a service's field in the incident forms. Its id follows. */
export const IMPACT_FIELD = 'impact:';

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
  /** `until` is null while it lasts until a recovery. */
  mute: { until: number | null } | null;
  checkedAt: number | null;
  latencyMs: number | null;
  reason: string | null;
  detail: string | null;
  verdicts: LocationVerdict[];
  group: string | null;
  /** Of the outage that goes on, if any. */
  failingSince: number | null;
  /** Of that outage, or else the one in which it was declared to be failing. */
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

/** Something of the monitor's own that does not work. `name` is a channel's. */
export interface MonitorProblem {
  kind: 'config' | 'channel' | 'subscribers';
  name: string | null;
  since: number;
  message: string;
}

export interface MeasureView extends ChartRange {
  unit: string;
  points: Required<ChartPoint>[];
}

export type IncidentItem = IncidentView & {
  /** The ids of the pages that show it. */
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
  /** Null for the requests to confirm. */
  id: number | null;
  what: string;
  at: number | null;
  counts: Partial<Record<DeliveryState, number>>;
  failures: { id: number; to: string; state: DeliveryState; reply: string | null }[];
  /** The `before` of the next page of those. */
  olderFailures: number | null;
}

interface Paged {
  /** The `before` of the next page. */
  older: number | null;
}

export type ConsolePage =
  | { page: 'off' | 'missing' | 'logout' }
  | { page: 'forbidden'; needed: Role }
  | { page: 'login'; next: string; draft: string; hasPasswords: boolean; hasProvider: boolean }
  | {
      page: 'overview';
      configError: { at: number; message: string } | null;
      deliveryProblems: MonitorProblem[];
      /** Incidents and windows that a page shows without their words. */
      hidden: { path: string; title: Text }[];
      open: IncidentItem[];
      windows: WindowItem[];
      locations: LocationItem[];
      /** Their names. */
      muted: string[];
      /** The first of those that are down or degraded, whatever the filter. */
      failing: TargetItem[];
      failingCount: number;
      filter: { search: string; group: string; status: string; groups: string[] };
      targets: TargetItem[];
      total: number;
      more: number;
    }
  | ({
      page: 'target';
      target: TargetItem;
      latency: LatencyView | null;
      measure: MeasureView | null;
      outages: OutageItem[];
      results: StoredResult[];
    } & Paged)
  | ({ page: 'incidents'; incidents: IncidentItem[] } & Paged)
  | {
      page: 'declare';
      templates: string[];
      initial: { title: string; message: string; targets: [id: string, impact: Impact][] };
      choices: Choices;
    }
  | {
      page: 'incident';
      incident: IncidentItem;
      written: { id: number; status: UpdateStatus; at: number; message: string; time: string }[];
      /** The name of the service that an update would be split off with. */
      apart: string | null;
      /** The ids of the pages that an update would go to. */
      postsTo: string[];
      /** Their names. */
      stillFailing: string[];
      hidden: HiddenText[];
      services: { id: string; name: string }[];
      /** Null where it names none. */
      pages: string[] | null;
      /** What is declared now, by id. */
      declared: [id: string, impact: Impact][];
      affected: string;
      outages: OutageItem[];
      /** As the form's fields take them. */
      times: { started_at: string; resolved_at: string | null };
      /** Those that it could be merged into. */
      others: IncidentLink[];
      /** Tells whether the incident has moved on since its form was shown. */
      seen: string;
      choices: Choices;
    }
  | ({ page: 'maintenance'; ahead: WindowItem[]; past: WindowItem[] } & Paged)
  | { page: 'plan'; choices: Choices }
  | {
      page: 'window';
      window: WindowItem;
      hidden: HiddenText[];
      initial: {
        title: string;
        message: string;
        targets: string[] | null;
        notify: boolean;
        starts_at: string;
        ends_at: string;
      };
      choices: Choices;
    }
  | {
      page: 'reports';
      asked: {
        month: string;
        quarter: string;
        from: string;
        to: string;
        targets: string[];
        publicOnly: boolean;
        withPrivate: boolean;
        page: string;
      };
      choices: Choices;
      summary:
        | { error: string }
        | {
            period: string;
            table: string[][];
            notes: string[];
            corrections: string[];
            more: number;
            incidents: (IncidentLink & { isPrivate: boolean })[];
          };
    }
  | ({
      page: 'deliveries';
      deliveries: DeliveryItem[];
      mailings: MailingItem[];
      olderMailings: number | null;
    } & Paged)
  | { page: 'mailing'; mailing: MailingItem }
  | ({
      page: 'subscribers';
      byMail: boolean;
      confirmed: number;
      unconfirmed: number;
      suspended: number;
      search: string;
      pageId: string;
      /** Those that have subscribers, and are no longer in the config. */
      formerPages: string[];
      subscribers: {
        id: number;
        email: string;
        confirmedAt: number | null;
        suspension: 'page-closed' | 'lapsed' | null;
        services: string;
      }[];
    } & Paged)
  | ({
      page: 'changes';
      changes: { id: number; at: number; credential: string; address: string; action: string }[];
    } & Paged);

export type PageNamed<Name> = Extract<ConsolePage, { page: Name }>;

/** How something would look, and how many would be mailed. */
export type Preview = { mails: number; shownOn: string[]; warnings: string[] } & (
  { incident: IncidentView } | { windows: WindowView[] }
);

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
  mailsSubscribers: boolean;
  /** Empty where there is only the default one. */
  pages: PageItem[];
}

export interface ConsoleView {
  frame: Frame;
  content: ConsolePage;
  form: FormState;
  error: string | null;
  done: string | null;
  preview: Preview | null;
}
