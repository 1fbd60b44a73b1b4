// An announcement on one page, and the text that its subscribers get. Only a person's words and a withdrawal are sent.
import type { ToldOfIncident, Words } from '@/lib/base/core/mailing';
import { incidentPath } from '@/lib/base/core/paths';
import { isoOrNull } from '@/lib/base/core/time-format';
import { named } from '@/lib/base/i18n/text';
import type { IncidentRow } from '@/lib/data/store/incidents';
import { listIncidents } from '@/lib/domain/views/incidents';
import { follows, type Follower } from './decide-incident';
import type { PageState, Story, UnsentLetter } from './story';
import { MAX_NAMES, plain, written } from './words';

export function announcementStory({ reader }: PageState, row: IncidentRow): Story<ToldOfIncident> {
  const { t } = reader;
  const [incident] = listIncidents(reader, { id: row.id, limit: 1 });
  const isOpen = incident?.resolvedAt === null;
  const concerned = incident?.concerned ?? [];
  const readableUpdate = (id: number | undefined): string | undefined => {
    const { message } = incident?.updates.find((update) => update.id === id) ?? {};
    return typeof message === 'string' ? message : undefined;
  };
  const followedBy = (follower: Follower<ToldOfIncident>): typeof concerned =>
    concerned.filter(({ row: target }) => follows(follower, target?.key ?? 0));
  // An announcement that names none of the page's services is for everyone, except those who follow only other incidents.
  const concerns = (follower: Follower<ToldOfIncident>): boolean =>
    concerned.length > 0 ? followedBy(follower).length > 0 : follower.targetKeys?.length !== 0;

  const letterOf = (words: Words, services: typeof concerned, updateId?: number): UnsentLetter => ({
    words,
    event: {
      type: 'incident.updated',
      data: {
        id: row.id,
        is_open: isOpen,
        targets: [],
        started_at: isoOrNull(incident?.startedAt ?? null),
        ended_at: isoOrNull(incident?.resolvedAt ?? null),
      },
    },
    position: { told: { services: {} }, isOpen },
    quotes: {
      targetKeys: services.map(({ row: target }) => target?.key ?? 0),
      isTopicShown: incident !== undefined,
      updateId,
    },
  });

  return {
    facts: { isShown: incident !== undefined },
    isShown: incident !== undefined,
    incident,
    toldByPage: isOpen ? { services: {} } : undefined,
    showsUpdate: (id) => readableUpdate(id) !== undefined,
    isUpdateDue: (follower, id) => readableUpdate(id) !== undefined && concerns(follower),
    isUndecided: false,
    isWaiting: false,
    letterFor(follower, updateId) {
      if (!incident) {
        const title = t('update.announcement');
        const text = plain(t('mail.withdrawnText'));
        const words: Words = {
          label: t('mail.withdrawn'),
          tone: 'planned',
          title,
          ...text,
          facts: [],
          path: '/',
        };
        return follower.position?.isOpen ? letterOf(words, []) : undefined;
      }
      const message = readableUpdate(updateId);
      if (message === undefined || !concerns(follower)) return undefined;
      const services = followedBy(follower);
      const names = t.names(
        named(
          services.map(({ name }) => name),
          MAX_NAMES,
        ),
      );
      const words: Words = {
        label: t(incident.updates.at(-1)?.id === updateId ? 'update.announcement' : 'update.update'),
        tone: 'planned',
        title: t.text(incident.title),
        ...written(message),
        facts: services.length > 0 ? [[t('incident.concerns'), names]] : [],
        path: incidentPath(incident.id),
      };
      return letterOf(words, services, updateId);
    },
  };
}
