import { ApiError, notFound } from '@/lib/core/errors';
import { namesOf } from '@/lib/core/text';
import { closesIncident, type Impact } from '@/lib/core/types';
import type { Typed } from '@/lib/status/console-views';
import type { Reading } from '@/lib/status/reading';
import { incidentView, stories, storyPage, type Story } from '@/lib/status/stories';
import type { Store } from '@/lib/store/store';
import type { Change } from '../desk';
import {
  addUpdate,
  changeIncident,
  declareIncident,
  deleteIncident,
  latestImpacts,
  rewordUpdate,
  type Posted,
} from '../incidents';
import { readInput } from '../requests';
import { choicesOf, incidentLine, timeField } from './lines';
import { beforeOf, field, type Outcome, type Screen, type Visit } from './screen';

const INCIDENTS_A_PAGE = 25;
const UPDATES_IN_PREVIEW = 2;

function storyWith(reading: Reading, id: number): Story | undefined {
  return stories(reading, { id, limit: 1 })[0];
}

function stateOf(store: Store, id: string): string {
  return `${store.updates.ofIncidents([Number(id) || 0]).length} ${store.incidents.get(Number(id) || 0)?.resolvedAt}`;
}

function chosenIn({ down = [], degraded = [] }: Typed): string[] {
  return [...down, ...degraded];
}

/** Where both are ticked, down holds. */
function impactsIn({ down = [], degraded = [] }: Typed): Record<string, Impact> {
  return Object.fromEntries([
    ...degraded.map((id) => [id, 'degraded'] as const),
    ...down.map((id) => [id, 'down'] as const),
  ]);
}

/** The two buttons of a form that writes in an incident. */
function posting(prepare: (visit: Visit) => (change: Change) => Posted): Screen['actions'] {
  return {
    async post(visit) {
      const { id } = await visit.desk.change(visit.actor, prepare(visit));
      return { done: 'posted', to: `/admin/incidents/${id}` };
    },
    preview(visit) {
      const { site } = visit.desk;
      const work = prepare(visit);
      return visit.desk.rehearse((change): Outcome => {
        const { id, mails } = work(change);
        const seen = site.read('public', (reading) => storyWith(reading, id));
        const story = seen ?? site.read('admin', (reading) => storyWith(reading, id));
        if (!story) throw notFound('incident with this id');
        return {
          preview: { mails, isPublic: seen !== undefined, incident: incidentView(story, UPDATES_IN_PREVIEW) },
        };
      });
    },
  };
}

async function amend({ desk, actor, id }: Visit, body: object): Promise<Outcome> {
  const input = readInput('IncidentChange', body);
  await desk.change(actor, (change) => changeIncident(change, id, input));
  return { done: 'saved' };
}

export const incidents: Screen = {
  path: '/admin/incidents',
  show(reading, visit) {
    const { page, older } = storyPage(reading, INCIDENTS_A_PAGE, beforeOf(visit));
    return { page: 'incidents', incidents: page.map((story) => incidentLine(story)), older };
  },
};

export const declare: Screen = {
  path: '/admin/incidents/new',
  show: (reading, { typed }) => ({ page: 'declare', choices: choicesOf(reading, chosenIn(typed)) }),
  actions: posting((visit) => {
    const { typed } = visit;
    const [status, resolved_at] = [field(typed, 'status'), timeField(visit, 'resolved_at')];
    const input = readInput('NewIncident', {
      title: field(typed, 'title'),
      message: field(typed, 'message'),
      targets: impactsIn(typed),
      // Giving an end says that it is over, whatever the other field was left at.
      status: resolved_at && status !== 'postmortem' ? 'resolved' : status,
      started_at: timeField(visit, 'started_at'),
      resolved_at,
      notify: field(typed, 'notify') !== undefined,
    });
    return (change) => declareIncident(change, input);
  }),
};

export const incident: Screen = {
  path: '/admin/incidents/{id}',
  show(reading, { id, typed }) {
    const story = storyWith(reading, Number(id) || 0);
    const row = story && reading.store.incidents.get(story.id);
    if (!story || !row) throw notFound('incident with this id');
    const declared = [...latestImpacts(reading.store, row)].flatMap(([key, impact]): [string, Impact][] => {
      const service = reading.byKey.get(key);
      return service ? [[service.target.id, impact]] : [];
    });
    return {
      page: 'incident',
      incident: incidentLine(story, Infinity),
      written: story.updates.flatMap(({ id: updateId, status, at, message }) =>
        updateId === null ? [] : { id: updateId, status, at, message },
      ),
      declared,
      seen: stateOf(reading.store, id),
      affected: namesOf([...story.impacts.keys()].map(({ name }) => name)),
      choices: choicesOf(reading, [...declared.map(([own]) => own), ...chosenIn(typed)]),
    };
  },
  actions: {
    ...posting(({ id, typed }) => {
      const [status, message] = [field(typed, 'status'), field(typed, 'message')];
      const input = readInput('NewUpdate', {
        status,
        message,
        targets: impactsIn(typed),
        notify: field(typed, 'notify') !== undefined,
      });
      return (change) => {
        const [seen, closes] = [field(typed, 'seen'), closesIncident(input.status)];
        // The form holds the status and the impact of when it was opened, and would bring them back.
        if (!closes && seen !== undefined && seen !== stateOf(change.store, id))
          throw new ApiError(
            409,
            'changed',
            'Nothing was posted: the incident has changed since you opened it. Read it below, check the status and the impact, and post again.',
          );
        return addUpdate(change, id, closes ? { ...input, targets: undefined } : input);
      };
    }),
    retitle: (visit) => amend(visit, { title: field(visit.typed, 'title') ?? '' }),
    'false-alarm': (visit) => amend(visit, { false_alarm: true }),
    real: (visit) => amend(visit, { false_alarm: false }),
    async reword({ desk, actor, id, typed }) {
      const input = readInput('UpdateChange', { message: field(typed, 'message') });
      await desk.change(actor, (change) => rewordUpdate(change, id, field(typed, 'update') ?? '', input));
      return { done: 'saved' };
    },
    async delete({ desk, actor, id }) {
      await desk.change(actor, (change) => deleteIncident(change, id));
      return { done: 'deleted', to: incidents.path };
    },
  },
};
