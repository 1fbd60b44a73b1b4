import { windowOf, windowPage, windowsAhead, windowView, withoutRepeats } from '@/lib/status/windows';
import { planMaintenance, stopMaintenance } from '../maintenance';
import { invalid, readInput, type Input } from '../requests';
import { choicesOf, timeField, windowLine } from './lines';
import { beforeOf, field, type Outcome, type Screen, type Visit } from './screen';

const PAST_A_PAGE = 25;
const REPEATS_IN_PREVIEW = 3;

async function stop(
  { desk, actor, typed }: Visit,
  how: { series?: boolean; erase?: boolean },
): Promise<Outcome> {
  await desk.change(actor, (change) => {
    const id = field(typed, 'id') ?? '';
    // A page that was left open may offer to end what has ended since. That must not strike it.
    if (
      !how.erase &&
      !how.series &&
      (change.store.maintenance.get(Number(id) || 0)?.endsAt ?? Infinity) <= change.now
    )
      return;
    stopMaintenance(change, id, how);
  });
  return { done: 'saved' };
}

function inputOf(visit: Visit): Input<'NewMaintenance'> {
  const { typed } = visit;
  const [schedule, all] = [field(typed, 'schedule'), field(typed, 'all')];
  if (!all && !typed.targets) throw invalid('targets', 'must name at least one target.');
  const ends_at = timeField(visit, 'ends_at');
  const duration = field(typed, 'duration');
  return readInput('NewMaintenance', {
    title: field(typed, 'title'),
    message: field(typed, 'message'),
    targets: all ? undefined : typed.targets,
    starts_at: timeField(visit, 'starts_at') ?? (schedule ? undefined : new Date().toISOString()),
    ends_at,
    duration,
    schedule,
    notify: field(typed, 'notify') !== undefined,
  });
}

export const maintenance: Screen = {
  path: '/admin/maintenance',
  show(reading, visit) {
    const [ahead, before] = [windowsAhead(reading), beforeOf(visit)];
    const { page, older } = windowPage(reading, PAST_A_PAGE + (before ? 0 : ahead.length), before);
    const [running, planned] = [
      ahead.filter(({ status }) => status === 'in_progress'),
      ahead.filter(({ status }) => status === 'scheduled'),
    ];
    const past = page.filter(({ status }) => status === 'completed');
    return {
      page: 'maintenance',
      ahead: [...running, ...withoutRepeats(planned)].map(windowLine),
      past: past.map(windowLine),
      older,
    };
  },
  actions: {
    stop: (visit) => stop(visit, {}),
    'stop-series': (visit) => stop(visit, { series: true }),
    erase: (visit) => stop(visit, { erase: true }),
  },
};

export const plan: Screen = {
  path: '/admin/maintenance/new',
  show: (reading, { typed }) => ({ page: 'plan', choices: choicesOf(reading, typed.targets ?? []) }),
  actions: {
    async post(visit) {
      const input = inputOf(visit);
      await visit.desk.change(visit.actor, (change) => planMaintenance(change, input));
      return { done: 'planned', to: maintenance.path };
    },
    preview(visit) {
      const { site, store } = visit.desk;
      const input = inputOf(visit);
      return visit.desk.rehearse((change): Outcome => {
        const { id, mails } = planMaintenance(change, input);
        const first = store.maintenance.get(id);
        const rows = first?.source
          ? store.maintenance.since(change.now).filter(({ source }) => source === first.source)
          : [first ?? []].flat();
        const seenBy = (audience: 'public' | 'admin'): ReturnType<typeof windowOf>[] =>
          site.read(audience, (reading) =>
            rows.slice(0, REPEATS_IN_PREVIEW).map((row) => windowOf(reading, row)),
          );
        const isPublic = seenBy('public').some(({ services }) => services.length > 0);
        return {
          preview: { mails, isPublic, windows: seenBy(isPublic ? 'public' : 'admin').map(windowView) },
        };
      });
    },
  },
};
