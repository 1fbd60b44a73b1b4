import { invalid, parseBody, REQUESTS, type Input } from '@/lib/admin/requests';
import { hasSubscribers } from '@/lib/config/sections/subscribers';
import { notFound } from '@/lib/core/errors';
import { editMaintenance, planMaintenance, stopMaintenance, windowWith } from '@/lib/maintenance/changes';
import { hiddenTextsOfWindow, publishWindow } from '@/lib/maintenance/publish';
import { periodOf } from '@/lib/store/maintenance';
import type { Audience } from '@/lib/views/reader';
import { Site } from '@/lib/views/site';
import {
  windowOf,
  windowPage,
  windowsAhead,
  windowView,
  withoutRepeats,
  type MaintenanceWindow,
} from '@/lib/views/windows';
import { changedTime, choicesOf, fieldTime, pagesToPublishOn, timeField, windowItem } from './rows';
import { beforeOf, field, type ActionResult, type Screen, type ScreenContext } from './screen';

const PAST_PER_PAGE = 25;
const REPEATS_IN_PREVIEW = 3;

function stop(
  { adminService, actor, formValues }: ScreenContext,
  how: { series?: boolean; erase?: boolean },
): Promise<ActionResult> {
  return adminService.change(actor, (change): ActionResult => {
    const id = field(formValues, 'id') ?? '';
    // A page that was left open may offer to end a window that has ended since. That must not remove it from history.
    const isOver = periodOf(windowWith(change, id)).to <= change.now;
    if (isOver && !how.erase && !how.series) return { done: 'over-already' };
    stopMaintenance(change, id, how);
    return { done: 'saved' };
  });
}

/** Undefined for all. */
function targetsIn({ formValues }: ScreenContext): string[] | undefined {
  if (field(formValues, 'all')) return undefined;
  if (!formValues.targets) throw invalid('targets', 'must name at least one target.');
  return formValues.targets;
}

function inputOf(context: ScreenContext): Input<'NewMaintenance'> {
  const { formValues } = context;
  const schedule = field(formValues, 'schedule');
  const ends_at = timeField(context, 'ends_at');
  const duration = field(formValues, 'duration');
  return parseBody(REQUESTS.NewMaintenance, {
    title: field(formValues, 'title'),
    message: field(formValues, 'message'),
    targets: targetsIn(context),
    starts_at: timeField(context, 'starts_at') ?? (schedule ? undefined : new Date().toISOString()),
    ends_at,
    duration,
    schedule,
    notify: field(formValues, 'notify') !== undefined,
  });
}

export const maintenance: Screen = {
  path: '/admin/maintenance',
  role: 'viewer',
  show(reader, context) {
    const [ahead, before] = [windowsAhead(reader), beforeOf(context)];
    const { page, older } = windowPage(reader, PAST_PER_PAGE + (before ? 0 : ahead.length), before);
    const [running, planned] = [
      ahead.filter(({ status }) => status === 'in_progress'),
      ahead.filter(({ status }) => status === 'scheduled'),
    ];
    const past = page.filter(({ status }) => status === 'completed');
    return {
      page: 'maintenance',
      ahead: [...running, ...withoutRepeats(planned)].map(windowItem),
      past: past.map(windowItem),
      older,
    };
  },
  actions: {
    async extend({ adminService, actor, formValues }) {
      await adminService.change(actor, (change) =>
        editMaintenance(change, field(formValues, 'id') ?? '', { extend_by: '30m' }),
      );
      return { done: 'extended' };
    },
    stop: (context) => stop(context, {}),
    'stop-series': (context) => stop(context, { series: true }),
    erase: (context) => stop(context, { erase: true }),
  },
};

export const plan: Screen = {
  path: '/admin/maintenance/new',
  role: 'editor',
  show: (reader, { formValues }) => ({ page: 'plan', choices: choicesOf(reader, formValues.targets ?? []) }),
  actions: {
    async post(context) {
      const input = inputOf(context);
      await context.adminService.change(context.actor, (change) => planMaintenance(change, input));
      return { done: 'planned', to: maintenance.path };
    },
    preview(context) {
      const { site, store } = context.adminService;
      const input = inputOf(context);
      return context.adminService.dryRun((change): ActionResult => {
        const { id, mails } = planMaintenance(change, input);
        const first = store.maintenance.get(id);
        const rows = first?.source
          ? store.maintenance.since(change.now).filter(({ source }) => source === first.source)
          : [first ?? []].flat();
        const seenBy = (own: Site, audience: Audience): MaintenanceWindow[] =>
          own.read(audience, (reader) =>
            rows.slice(0, REPEATS_IN_PREVIEW).map((row) => windowOf(reader, row)),
          );
        const showing = site.all().filter((own) => own.hasWindow(`${id}`));
        const windows = showing[0] ? seenBy(showing[0], 'public') : seenBy(site, 'admin');
        return {
          preview: {
            mails,
            warnings: [],
            shownOn: showing.map(({ page }) => page.id),
            windows: windows.map(windowView),
          },
        };
      });
    },
  },
};

export const editWindow: Screen = {
  path: '/admin/maintenance/{id}',
  role: 'editor',
  show(reader, { id, formValues }) {
    const row = reader.store.maintenance.get(Number(id) || 0);
    if (!row) throw notFound('maintenance with this id');
    const window = windowOf(reader, row);
    const targets = row.targetKeys && window.services.map(({ target }) => target.id);
    const zone = reader.config.page.timezone;
    return {
      page: 'window',
      window: windowItem(window),
      hidden: hiddenTextsOfWindow(reader, row),
      initial: {
        title: row.title,
        message: row.message,
        targets,
        notify: row.notify,
        starts_at: fieldTime(row.startsAt, zone),
        ends_at: fieldTime(window.to, zone),
      },
      choices: choicesOf(reader, [...(targets ?? []), ...(formValues.targets ?? [])]),
    };
  },
  actions: {
    async save(context) {
      const { adminService, actor, id, formValues } = context;
      const input = parseBody(REQUESTS.MaintenanceChange, {
        title: field(formValues, 'title') ?? '',
        message: field(formValues, 'message') ?? '',
        targets: targetsIn(context) ?? null,
        starts_at: changedTime(context, 'starts_at'),
        ends_at: changedTime(context, 'ends_at'),
        // The form has no such box while nobody can be told.
        notify: hasSubscribers(adminService.site.config.subscribers)
          ? field(formValues, 'notify') !== undefined
          : undefined,
      });
      const { warnings = [] } = await adminService.change(actor, (change) =>
        editMaintenance(change, id, input),
      );
      return warnings.length > 0 ? { done: 'saved-hidden' } : { done: 'saved', to: maintenance.path };
    },
    async publish(context) {
      const { adminService, actor, id, formValues } = context;
      if (!formValues.publish_window) throw invalid('texts', 'must not be empty.');
      const input = parseBody(REQUESTS.MaintenancePublication, { pages: pagesToPublishOn(context) });
      await adminService.change(actor, (change) => publishWindow(change, windowWith(change, id), input));
      return { done: 'published' };
    },
  },
};
