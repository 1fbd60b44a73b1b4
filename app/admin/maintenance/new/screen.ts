import { parseBody, REQUESTS, type Input } from '@/lib/domain/admin/requests';
import { planMaintenance } from '@/lib/domain/maintenance/changes';
import type { Choices } from '@/lib/domain/views/console-types';
import type { Audience } from '@/lib/domain/views/reader';
import { Site } from '@/lib/domain/views/site';
import { windowOf, windowView, type MaintenanceWindow } from '@/lib/domain/views/windows';
import { choicesOf, targetsIn, timeField } from '@/lib/routes/console/rows';
import { field, type ActionResult, type Screen, type ScreenContext } from '@/lib/routes/console/screen';

export interface PlanView {
  choices: Choices;
}

const REPEATS_IN_PREVIEW = 3;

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

export const screen: Screen<PlanView> = {
  role: 'editor',
  load: (reader, { formValues }) => ({ choices: choicesOf(reader, formValues.targets ?? []) }),
  actions: {
    async post(context) {
      const input = inputOf(context);
      await context.adminService.change(context.actor, (change) => planMaintenance(change, input));
      return { done: 'planned', to: '/admin/maintenance' };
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
        const seenBy = (pageSite: Site, audience: Audience): MaintenanceWindow[] =>
          pageSite.read(audience, (reader) =>
            rows.slice(0, REPEATS_IN_PREVIEW).map((row) => windowOf(reader, row)),
          );
        const showing = site.all().filter((pageSite) => pageSite.hasWindow(`${id}`));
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
