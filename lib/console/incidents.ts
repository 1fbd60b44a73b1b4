import { invalid, parseBody, REQUESTS } from '@/lib/admin/requests';
import { notFound } from '@/lib/core/errors';
import { namesOf } from '@/lib/core/text';
import type { Impact } from '@/lib/core/types';
import { declareIncident, latestImpacts, stillFailing } from '@/lib/incidents/changes';
import { changeIncident, correctUpdate, deleteUpdate } from '@/lib/incidents/corrections';
import { deleteIncident } from '@/lib/incidents/false-alarms';
import { hiddenTextsOf, publishIncident } from '@/lib/incidents/publish';
import { mergeIncident, splitIncident } from '@/lib/incidents/regroup';
import type { FormValues } from '@/lib/views/console-types';
import { incidentPage, listIncidents } from '@/lib/views/incidents';
import type { StatusReader } from '@/lib/views/reader';
import { impactsIn, pagesOfUpdate, posting, prepareUpdate, serviceApart, stateOf } from './posting';
import {
  changedTime,
  choicesOf,
  fieldTime,
  incidentItem,
  markingOutage,
  outageItem,
  pagesToPublishOn,
  timeField,
} from './rows';
import { beforeOf, field, type ActionResult, type Screen, type ScreenContext } from './screen';

const INCIDENTS_PER_PAGE = 25;
const MAX_OUTAGES = 200;

function chosenIn(formValues: FormValues): string[] {
  return Object.keys(impactsIn(formValues));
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
      separate: field(formValues, 'separate') !== undefined,
      notify: field(formValues, resolved_at ? 'notify_past' : 'notify') !== undefined,
    });
    return (change) => declareIncident(change, input);
  }),
};

export const incidentScreen: Screen = {
  path: '/admin/incidents/{id}',
  role: 'viewer',
  show(reader, { id, query, formValues }) {
    const { store, config } = reader;
    const asked = Number(id) || 0;
    const [incident] = listIncidents(reader, { id: store.incidents.mergedInto(asked) ?? asked, limit: 1 });
    const row = incident && reader.store.incidents.get(incident.id);
    if (!incident || !row) throw notFound('incident with this id');
    const zone = reader.config.page.timezone;
    const apart = serviceApart(reader, incident, query.get('target'));
    const declared = [...latestImpacts(reader.store, row)].flatMap(([key, impact]): [string, Impact][] => {
      const service = reader.byKey.get(key);
      return service && service === (apart ?? service) ? [[service.target.id, impact]] : [];
    });
    return {
      page: 'incident',
      incident: incidentItem(reader, incident, Infinity),
      written: incident.updates.flatMap(({ id: updateId, status, at, message }) =>
        updateId === null || typeof message !== 'string'
          ? []
          : { id: updateId, status, at, message, time: fieldTime(at, zone) },
      ),
      pages: row.pages,
      apart: apart?.name ?? null,
      postsTo: pagesOfUpdate(reader, incident, apart, formValues),
      stillFailing: stillFailing(store, incident.id),
      hidden: hiddenTextsOf({ store, config }, row),
      services: [...incident.impacts.keys()].map(({ target, name }) => ({ id: target.id, name })),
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
      seen: stateOf(store, incident.id),
      affected: namesOf([...incident.impacts.keys()].map(({ name }) => name)),
      choices: choicesOf(reader, [...declared.map(([own]) => own), ...chosenIn(formValues)]),
    };
  },
  actions: {
    ...posting(prepareUpdate),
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
      const input = parseBody(REQUESTS.Split, { outages: formValues.outages, targets: formValues.targets });
      const part = await adminService.change(actor, (change) => splitIncident(change, id, input));
      return { done: 'split', to: `/admin/incidents/${part}` };
    },
    async reword(context) {
      const { adminService, actor, id, formValues } = context;
      const input = parseBody(REQUESTS.UpdateChange, {
        message: field(formValues, 'message') ?? '',
        at: changedTime(context, 'at'),
      });
      await adminService.change(actor, (change) =>
        correctUpdate(change, id, field(formValues, 'update') ?? '', input),
      );
      return { done: 'saved' };
    },
    async 'delete-update'({ adminService, actor, id, formValues }) {
      await adminService.change(actor, (change) =>
        deleteUpdate(change, id, field(formValues, 'update') ?? ''),
      );
      return { done: 'deleted' };
    },
    async publish(context) {
      const { adminService, actor, id, formValues } = context;
      const { publish_title: title, publish_update: updates = [] } = formValues;
      if (!title && updates.length === 0) throw invalid('texts', 'must not be empty.');
      const input = parseBody(REQUESTS.IncidentPublication, {
        pages: pagesToPublishOn(context),
        updates,
        title: title !== undefined,
      });
      await adminService.change(actor, (change) => publishIncident(change, id, input));
      return { done: 'published' };
    },
    async delete({ adminService, actor, id }) {
      await adminService.change(actor, (change) => deleteIncident(change, id));
      return { done: 'deleted', to: incidentListScreen.path };
    },
  },
};
