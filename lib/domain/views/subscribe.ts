// The pages on which visitors sign up, confirm and change their subscription.
import type { SubscriberKind } from '@/lib/base/core/subscribers';
import { named } from '@/lib/base/i18n/text';
import { listIncidents } from './incidents';
import type { StatusReader } from './reader';
import type { SubscribeStep, SubscribeView } from './types';

const MAX_CHOICE_NAMED = 20;

export function offeredKinds({ config: { subscribers } }: Pick<StatusReader, 'config'>): SubscriberKind[] {
  return subscribers.enabled ? [...new Set(subscribers.kinds)] : [];
}

export function emptyForm(reader: StatusReader, query: { kind?: string; incident?: string }): SubscribeStep {
  const kinds = offeredKinds(reader);
  const kind = kinds.find((each) => each === query.kind) ?? kinds[0] ?? 'email';
  return {
    step: 'form',
    kind,
    email: '',
    url: '',
    chosen: [],
    incidentId: Number(query.incident) || null,
    error: null,
  };
}

function incidentIdsIn(at: SubscribeStep): number[] {
  if ('incidentIds' in at) return at.incidentIds;
  return 'incidentId' in at && at.incidentId !== null ? [at.incidentId] : [];
}

export function subscribeView(reader: StatusReader, at: SubscribeStep): Omit<SubscribeView, 'frame'> {
  const kinds = offeredKinds(reader);
  const targetKeys = 'targetKeys' in at ? at.targetKeys : null;
  const chosen = targetKeys?.flatMap((key) => reader.byKey.get(key) ?? []);
  const chosenIds = new Set(at.step === 'form' ? at.chosen : chosen?.map(({ target }) => target.id));
  const hasChoice = at.step === 'manage' || (at.step === 'form' && kinds.length > 0);
  return {
    kinds,
    services: (hasChoice ? reader.services : []).map(({ target: { id }, name }) => ({
      id,
      name,
      isChosen: chosenIds.has(id),
    })),
    choice: chosen
      ? named(
          chosen.map(({ name }) => name),
          MAX_CHOICE_NAMED,
        )
      : null,
    incidents: incidentIdsIn(at)
      .flatMap((id) => listIncidents(reader, { id, limit: 1 }))
      .map(({ id, title, resolvedAt }) => ({ id, title, isOpen: resolvedAt === null })),
    at,
  };
}
