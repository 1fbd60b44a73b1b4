import type { HiddenText } from '@/lib/base/core/audience';
import { notFound } from '@/lib/base/core/errors';
import { namesOf } from '@/lib/base/core/text';
import type { Impact, UpdateStatus } from '@/lib/base/core/types';
import { invalid, parseBody, REQUESTS } from '@/lib/domain/admin/requests';
import { latestImpacts, stillFailing } from '@/lib/domain/incidents/changes';
import { deleteUpdate } from '@/lib/domain/incidents/corrections';
import { deleteIncident } from '@/lib/domain/incidents/false-alarms';
import { hiddenTextsOf } from '@/lib/domain/incidents/publish';
import { mergeIncident, splitIncident } from '@/lib/domain/incidents/regroup';
import type { Choices, IncidentItem, IncidentLink, OutageItem } from '@/lib/domain/views/console-types';
import { listIncidents } from '@/lib/domain/views/incidents';
import { withRemovedTargetsOf } from '@/lib/domain/views/removed';
import {
  failingServiceIds,
  pagesOfUpdate,
  readUpdate,
  serviceWithFewerPages,
  incidentFingerprint,
} from '@/lib/routes/console/posting';
import {
  changedTime,
  choicesOf,
  fieldTime,
  incidentItem,
  markingOutage,
  outageItem,
  pagesToPublishOn,
} from '@/lib/routes/console/rows';
import { field, type ActionResult, type Screen, type ScreenContext } from '@/lib/routes/console/screen';
import { postingActions, submitForm } from '@/lib/routes/console/submitting';

export interface IncidentDetailsView {
  incident: IncidentItem;
  written: { id: number; status: UpdateStatus; at: number; message: string; time: string }[];
  /** The name of the service that an update would be split off with. */
  apart: string | null;
  /** The ids of the pages that an update would go to. */
  postsTo: string[];
  /** The names of the services whose checks still fail. */
  stillFailing: string[];
  hidden: HiddenText[];
  services: { id: string; name: string }[];
  /** The ids of the pages that the incident is limited to. Null if it is not limited. */
  pages: string[] | null;
  /** The impact that is currently declared, by target id. */
  declared: [id: string, impact: Impact][];
  affected: string;
  outages: OutageItem[];
  /** In the format of the form's time fields. */
  times: { started_at: string; resolved_at: string | null };
  /** The incidents that this one could be merged into. */
  others: IncidentLink[];
  /** Posted back with the form, to detect that the incident changed after the form was shown. */
  seen: string;
  choices: Choices;
}

const MAX_TO_MERGE_INTO = 25;
const MAX_OUTAGES = 200;

async function amend(context: ScreenContext, body: object): Promise<ActionResult> {
  const input = parseBody(REQUESTS.IncidentChange, body);
  return submitForm(context, {
    posting: { kind: 'incident-change', input },
    done: () => ({ done: 'saved' }),
  });
}

export const screen: Screen<IncidentDetailsView> = {
  role: 'viewer',
  load(reader, { id, query, formValues }) {
    const { store, config } = reader;
    const requestedId = Number(id) || 0;
    const wanted = { id: store.incidents.mergedInto(requestedId) ?? requestedId, limit: 1 };
    const incident =
      listIncidents(reader, wanted)[0] ?? listIncidents(withRemovedTargetsOf(reader, wanted.id), wanted)[0];
    const row = incident && reader.store.incidents.get(incident.id);
    if (!incident || !row) throw notFound('incident with this id');
    const zone = reader.config.page.timezone;
    const apart = serviceWithFewerPages(reader, incident, query.get('target'));
    const declared = [...latestImpacts(reader.store, row)].flatMap(([key, impact]): [string, Impact][] => {
      const service = reader.byKey.get(key);
      return service && service === (apart ?? service) ? [[service.target.id, impact]] : [];
    });
    return {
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
      others: listIncidents(reader, { limit: MAX_TO_MERGE_INTO, falseAlarms: false, isAnnouncement: false })
        .filter((other) => other.id !== incident.id)
        .map(({ id: otherId, title, startedAt }) => ({ id: otherId, title, startedAt })),
      seen: incidentFingerprint(store, incident.id),
      affected: namesOf([...incident.impacts.keys(), ...incident.concerned].map(({ name }) => name)),
      choices: choicesOf(reader, [
        ...declared.map(([targetId]) => targetId),
        ...failingServiceIds(formValues),
      ]),
    };
  },
  actions: {
    ...postingActions(readUpdate),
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
      const { id, formValues } = context;
      const input = parseBody(REQUESTS.UpdateChange, {
        message: field(formValues, 'message') ?? '',
        at: changedTime(context, 'at'),
      });
      const place = { id, updateId: field(formValues, 'update') };
      return submitForm(context, {
        posting: { kind: 'update-change', input },
        place,
        done: () => ({ done: 'saved' }),
      });
    },
    async 'delete-update'({ adminService, actor, id, formValues }) {
      await adminService.change(actor, (change) =>
        deleteUpdate(change, id, field(formValues, 'update') ?? ''),
      );
      return { done: 'deleted' };
    },
    async publish(context) {
      const { publish_title: title, publish_update: updates = [] } = context.formValues;
      if (!title && updates.length === 0) throw invalid('texts', 'must be ticked.');
      const input = parseBody(REQUESTS.IncidentPublication, {
        pages: pagesToPublishOn(context),
        updates,
        title: title !== undefined,
      });
      return submitForm(context, {
        posting: { kind: 'incident-publication', input },
        done: () => ({ done: 'published' }),
      });
    },
    async delete({ adminService, actor, id }) {
      await adminService.change(actor, (change) => deleteIncident(change, id));
      return { done: 'deleted', to: '/admin/incidents' };
    },
  },
};
