import { parseBody, REQUESTS } from '@/lib/admin/requests';
import type { Change, Posted } from '@/lib/admin/service';
import { ApiError, notFound } from '@/lib/core/errors';
import { namesOf } from '@/lib/core/text';
import { closesIncident, IMPACTS, type Impact } from '@/lib/core/types';
import {
  addUpdate,
  declareIncident,
  deleteIncident,
  latestImpacts,
  rewordUpdate,
} from '@/lib/incidents/changes';
import { changeIncident } from '@/lib/incidents/corrections';
import { incidentWith } from '@/lib/incidents/lookup';
import { mergeIncident, splitIncident } from '@/lib/incidents/regroup';
import { pagesOfStored } from '@/lib/store/incident-pages';
import type { Store } from '@/lib/store/store';
import { IMPACT_FIELD, type FormValues } from '@/lib/views/console-types';
import type { Incident } from '@/lib/views/incident';
import { incidentPage, incidentView, listIncidents } from '@/lib/views/incidents';
import type { StatusReader } from '@/lib/views/reader';
import {
  changedTime,
  choicesOf,
  fieldTime,
  incidentItem,
  markingOutage,
  outageItem,
  timeField,
} from './rows';
import { beforeOf, field, type ActionResult, type Screen, type ScreenContext } from './screen';

const INCIDENTS_PER_PAGE = 25;
const MAX_OUTAGES = 200;
const UPDATES_IN_PREVIEW = 2;

function incidentWithId(reader: StatusReader, id: number): Incident | undefined {
  return listIncidents(reader, { id, limit: 1 })[0];
}

function stateOf(store: Store, id: string): string {
  return `${store.updates.ofIncidents([Number(id) || 0]).length} ${store.incidents.get(Number(id) || 0)?.resolvedAt}`;
}

/** Each service has one field, `impact:` and its id. A script may also list ids in `down` and `degraded`. */
function impactsIn(formValues: FormValues): Record<string, Impact> {
  const listed = IMPACTS.toReversed().flatMap((impact) =>
    (formValues[impact] ?? []).map((id) => [id, impact] as const),
  );
  const chosen = Object.entries(formValues).flatMap(([name, values]) => {
    const impact = IMPACTS.find((each) => each === values?.[0]);
    return name.startsWith(IMPACT_FIELD) && impact
      ? [[name.slice(IMPACT_FIELD.length), impact] as const]
      : [];
  });
  return Object.fromEntries([...listed, ...chosen]);
}

function chosenIn(formValues: FormValues): string[] {
  return Object.keys(impactsIn(formValues));
}

/** The two buttons of a form that writes in an incident. */
function posting(prepare: (context: ScreenContext) => (change: Change) => Posted): Screen['actions'] {
  return {
    async post(context) {
      const { id } = await context.adminService.change(context.actor, prepare(context));
      return { done: 'posted', to: `/admin/incidents/${id}` };
    },
    preview(context) {
      const { site } = context.adminService;
      const work = prepare(context);
      return context.adminService.dryRun((change): ActionResult => {
        const { id, mails } = work(change);
        const shownOn = pagesOfStored(change, incidentWith(change.store, id)).map((page) => page.id);
        const [first] = site.all().filter(({ page }) => shownOn.includes(page.id));
        const incident = (first ?? site).read(first ? 'public' : 'admin', (reader) =>
          incidentWithId(reader, id),
        );
        if (!incident) throw notFound('incident with this id');
        return { preview: { mails, shownOn, incident: incidentView(incident, UPDATES_IN_PREVIEW) } };
      });
    },
  };
}

async function amend({ adminService, actor, id }: ScreenContext, body: object): Promise<ActionResult> {
  const input = parseBody(REQUESTS.IncidentChange, body);
  await adminService.change(actor, (change) => changeIncident(change, id, input));
  return { done: 'saved' };
}

export const incidentListScreen: Screen = {
  path: '/admin/incidents',
  role: 'viewer',
  show(reader, context) {
    const { page, older } = incidentPage(reader, INCIDENTS_PER_PAGE, beforeOf(context));
    return { page: 'incidents', incidents: page.map((incident) => incidentItem(reader, incident)), older };
  },
};

/** For the link beside a target that is failing. */
function failingOf(reader: StatusReader, id: string | null): Record<string, Impact> {
  const service = reader.find(id ?? '');
  return service ? { [service.target.id]: service.status === 'degraded' ? 'degraded' : 'down' } : {};
}

export const declareScreen: Screen = {
  path: '/admin/incidents/new',
  role: 'editor',
  show(reader, { formValues, query }) {
    const { templates } = reader.config.incidents;
    const {
      title = '',
      message = '',
      targets = failingOf(reader, query.get('target')),
    } = templates.find(({ name }) => name === query.get('template')) ?? {};
    return {
      page: 'declare',
      templates: templates.map(({ name }) => name),
      initial: { title, message, targets: Object.entries(targets) },
      choices: choicesOf(reader, [...Object.keys(targets), ...chosenIn(formValues)]),
    };
  },
  actions: posting((context) => {
    const { formValues } = context;
    const [status, resolved_at] = [field(formValues, 'status'), timeField(context, 'resolved_at')];
    const input = parseBody(REQUESTS.NewIncident, {
      title: field(formValues, 'title'),
      message: field(formValues, 'message'),
      targets: impactsIn(formValues),
      // Giving an end says that it is over, whatever the other field was left at.
      status: resolved_at && status !== 'postmortem' ? 'resolved' : status,
      started_at: timeField(context, 'started_at'),
      resolved_at,
      pages: formValues.pages,
      notify: field(formValues, resolved_at ? 'notify_past' : 'notify') !== undefined,
    });
    return (change) => declareIncident(change, input);
  }),
};

export const incidentScreen: Screen = {
  path: '/admin/incidents/{id}',
  role: 'viewer',
  show(reader, { id, formValues }) {
    const incident = incidentWithId(
      reader,
      reader.store.incidents.mergedInto(Number(id) || 0) ?? (Number(id) || 0),
    );
    const row = incident && reader.store.incidents.get(incident.id);
    if (!incident || !row) throw notFound('incident with this id');
    const zone = reader.config.page.timezone;
    const declared = [...latestImpacts(reader.store, row)].flatMap(([key, impact]): [string, Impact][] => {
      const service = reader.byKey.get(key);
      return service ? [[service.target.id, impact]] : [];
    });
    return {
      page: 'incident',
      incident: incidentItem(reader, incident, Infinity),
      written: incident.updates.flatMap(({ id: updateId, status, at, message }) =>
        updateId === null || typeof message !== 'string' ? [] : { id: updateId, status, at, message },
      ),
      pages: row.pages,
      declared,
      outages: [...incident.outages, ...incident.falseAlarms]
        .sort((a, b) => b.startedAt - a.startedAt)
        .slice(0, MAX_OUTAGES)
        .map((outage) => outageItem(outage, outage.service.name)),
      times: {
        started_at: fieldTime(incident.startedAt, zone),
        resolved_at: incident.resolvedAt === null ? null : fieldTime(incident.resolvedAt, zone),
      },
      others: listIncidents(reader, { limit: INCIDENTS_PER_PAGE, falseAlarms: false })
        .filter((other) => other.id !== incident.id)
        .map(({ id: otherId, title, startedAt }) => ({ id: otherId, title, startedAt })),
      seen: stateOf(reader.store, `${incident.id}`),
      affected: namesOf([...incident.impacts.keys()].map(({ name }) => name)),
      choices: choicesOf(reader, [...declared.map(([own]) => own), ...chosenIn(formValues)]),
    };
  },
  actions: {
    ...posting(({ id, formValues }) => {
      const [status, message] = [field(formValues, 'status'), field(formValues, 'message')];
      const input = parseBody(REQUESTS.NewUpdate, {
        status,
        message,
        targets: impactsIn(formValues),
        notify: field(formValues, 'notify') !== undefined,
      });
      return (change) => {
        const [seen, closes] = [field(formValues, 'seen'), closesIncident(input.status)];
        // The form has the status and the impact from when it was opened, and would restore them.
        if (!closes && seen !== undefined && seen !== stateOf(change.store, id))
          throw new ApiError(
            409,
            'changed',
            'Nothing was posted: the incident has changed since you opened it. Read it below, check the status and the impact, and post again.',
          );
        return addUpdate(change, id, closes ? { ...input, targets: undefined } : input);
      };
    }),
    retitle: (context) => amend(context, { title: field(context.formValues, 'title') ?? '' }),
    pages: (context) => amend(context, { pages: context.formValues.pages ?? null }),
    'false-alarm': (context) => amend(context, { false_alarm: true }),
    real: (context) => amend(context, { false_alarm: false }),
    'outage-false': markingOutage(true),
    'outage-real': markingOutage(false),
    async retime(context) {
      const times = {
        started_at: changedTime(context, 'started_at'),
        resolved_at: changedTime(context, 'resolved_at'),
      };
      return times.started_at || times.resolved_at ? amend(context, times) : { done: 'saved' };
    },
    async merge({ adminService, actor, id, formValues }) {
      const input = parseBody(REQUESTS.Merge, { into: field(formValues, 'into') });
      const into = await adminService.change(actor, (change) => mergeIncident(change, id, input));
      return { done: 'merged', to: `/admin/incidents/${into}` };
    },
    async split({ adminService, actor, id, formValues }) {
      const input = parseBody(REQUESTS.Split, { outages: formValues.outages ?? [] });
      const part = await adminService.change(actor, (change) => splitIncident(change, id, input));
      return { done: 'split', to: `/admin/incidents/${part}` };
    },
    async reword({ adminService, actor, id, formValues }) {
      const input = parseBody(REQUESTS.UpdateChange, { message: field(formValues, 'message') });
      await adminService.change(actor, (change) =>
        rewordUpdate(change, id, field(formValues, 'update') ?? '', input),
      );
      return { done: 'saved' };
    },
    async delete({ adminService, actor, id }) {
      await adminService.change(actor, (change) => deleteIncident(change, id));
      return { done: 'deleted', to: incidentListScreen.path };
    },
  },
};
