// Reads the state of an incident or a window on each page. Both queueing a mail and composing it start here.
import { parseTopic, type ToldOfIncident, type Topic } from '@/lib/base/core/mailing';
import { isoOrNull } from '@/lib/base/core/time-format';
import type { StatusPage } from '@/lib/data/config/pages';
import type { OutageRow } from '@/lib/data/store/outages';
import type { TxContext } from '@/lib/data/store/tx-context';
import { listIncidents } from '@/lib/domain/views/incidents';
import { StatusReader, UNKNOWN_WORKER } from '@/lib/domain/views/reader';
import { announcementStory } from './announcement-story';
import { decideIncident, toldByPage, type Follower } from './decide-incident';
import { failingKeysOn, incidentFacts, withFormerServices } from './incident-facts';
import { incidentWords } from './incident-words';
import { withMissedUpdate } from './missed-update';
import type { PageState, Story } from './story';
import { windowStory } from './window-story';

function incidentStory(
  state: PageState,
  id: number,
  awaitsAlert: (outage: OutageRow) => boolean,
): Story<ToldOfIncident> {
  const { reader } = state;
  const { store } = reader;
  const row = store.incidents.getOrDeleted(id);
  const [incident] = listIncidents(reader, { id, limit: 1 });
  const facts = incidentFacts({ ...state, awaitsAlert }, row, incident);
  const updates = store.updates.ofIncidents([id]);
  const readable = updates.filter(
    ({ id, message }) => incident && (!message || incident.updates.some((each) => each.id === id)),
  );
  const waiting = facts.services.filter(
    (each) => each.state === 'recovering' || each.state === 'failing-elsewhere',
  );
  const eventFor = (
    follower: Follower<ToldOfIncident>,
    updateId?: number,
  ): ReturnType<typeof decideIncident> => {
    const offered = updates.find((update) => update.id === updateId);
    const standsAlone =
      offered?.status === 'postmortem' ||
      (row?.origin === 'declared' && incident?.updates.at(-1)?.id === updateId);
    const ownFacts = withFormerServices(state, facts, follower.position?.told);
    return decideIncident(
      ownFacts,
      follower,
      offered && { ...offered, standsAlone, isReadable: readable.includes(offered) },
    );
  };
  return {
    facts,
    isShown: incident !== undefined,
    incident,
    toldByPage: facts.state === 'open' ? toldByPage(facts) : undefined,
    showsUpdate: (updateId) => readable.some((update) => update.id === updateId),
    isUpdateDue: (follower, updateId) => eventFor(follower, updateId)?.kind === 'update',
    isUndecided:
      incident?.outages.some((outage) => outage.announcedAt !== null && awaitsAlert(outage)) ?? false,
    isWaiting: waiting.length > 0,
    holdsAnnouncement: waiting.some(({ announcedAt }) => announcedAt !== undefined),
    letterFor(follower, updateId) {
      const event = eventFor(follower, updateId);
      if (!event) return undefined;
      const update = event.kind === 'update' ? readable.find(({ id }) => id === updateId) : undefined;
      const { isRetracted: wasRetracted = false, services: heard = {} } = follower.position?.told ?? {};
      const { words, affected } = incidentWords({
        reader,
        row: facts.state === 'false-here' ? undefined : row,
        incident,
        event,
        update,
        wasRetracted,
        heard,
      });
      const data = {
        id,
        is_open: event.isOpen,
        targets: affected.map(({ target }) => target.id),
        started_at: isoOrNull(incident?.startedAt ?? null),
        ended_at: isoOrNull(event.isOpen ? null : (incident?.resolvedAt ?? null)),
      };
      const targetKeys = event.services.map(({ key }) => key);
      return {
        words,
        event: { type: 'incident.updated', data },
        position: event,
        quotes: { targetKeys, isTopicShown: incident !== undefined, updateId: update?.id },
      };
    },
  };
}

/** Caches each page, and each topic by page and language. Create a new instance for each point in time. */
export class Stories {
  private readonly states = new Map<string, PageState>();
  private readonly stories = new Map<string, Story | undefined>();

  constructor(
    private readonly tx: TxContext,
    private readonly awaitsAlert: (outage: OutageRow) => boolean = () => false,
  ) {}

  /** Undefined for a window that is no longer on record. */
  of(topic: Topic, page: StatusPage, language = 'en'): Story | undefined {
    const key = `${topic} ${page.id} ${language}`;
    if (!this.stories.has(key)) this.stories.set(key, this.read(topic, this.stateOf(page, language)));
    return this.stories.get(key);
  }

  stateOf(page: StatusPage, language: string): PageState {
    const key = `${page.id} ${language}`;
    let state = this.states.get(key);
    if (!state) {
      const reader = new StatusReader({ ...this.tx, page, worker: UNKNOWN_WORKER }, 'public', language);
      state = { reader, failingKeys: failingKeysOn(reader) };
      this.states.set(key, state);
    }
    return state;
  }

  private read(topic: Topic, state: PageState): Story | undefined {
    const { isIncident, id } = parseTopic(topic);
    const { store } = this.tx;
    if (isIncident) {
      const row = store.incidents.getOrDeleted(id);
      const story = row?.isAnnouncement
        ? announcementStory(state, row)
        : incidentStory(state, id, this.awaitsAlert);
      return withMissedUpdate(story, store, topic);
    }
    const window = store.maintenance.get(id);
    return window && windowStory(state, window);
  }
}
