import type { Api } from '@/lib/status/api';
import { words } from '@/lib/status/api-query';
import type { AnswerName } from '@/lib/status/api-schemas';
import type { Actor, Desk } from './desk';
import { addUpdate, changeIncident, declareIncident, deleteIncident, rewordUpdate } from './incidents';
import { planMaintenance, stopMaintenance } from './maintenance';
import { readInput, type RequestName } from './requests';
import { checkNow, reloadConfig, setPaused } from './targets';

export interface Call {
  desk: Desk;
  actor: Actor;
  /** What the path's `{…}` stand for. */
  ids: string[];
  query: URLSearchParams;
  body: unknown;
}

export interface WriteRoute {
  method: 'POST' | 'PATCH' | 'DELETE';
  path: string;
  summary: string;
  /** Parameters that are true or false, with what each does. */
  flags?: Record<string, string>;
  body?: RequestName;
  answers: Record<number, AnswerName | null>;
  /** Makes the change, and gives the status and how to describe the outcome. */
  run(call: Call): Promise<[status: number, describe?: (api: Api) => object]>;
}

function flag(query: URLSearchParams, name: string): boolean {
  return words(query, name, ['true', 'false']).includes('true');
}

function pausing(action: 'pause' | 'resume', summary: string): WriteRoute {
  return {
    method: 'POST',
    path: `/api/v1/targets/{id}/${action}`,
    summary,
    answers: { 200: 'Target' },
    async run({ desk, actor, ids: [id = ''] }) {
      await desk.change(actor, (change) => setPaused(change, id, action === 'pause'));
      return [200, (api) => api.target(id)];
    },
  };
}

export const WRITE_ROUTES: WriteRoute[] = [
  {
    method: 'POST',
    path: '/api/v1/incidents',
    summary: 'Declare an incident, also after the fact',
    body: 'NewIncident',
    answers: { 201: 'Incident' },
    async run({ desk, actor, body }) {
      const input = readInput('NewIncident', body);
      const { id } = await desk.change(actor, (change) => declareIncident(change, input));
      return [201, (api) => api.incident(`${id}`)];
    },
  },
  {
    method: 'POST',
    path: '/api/v1/incidents/{id}/updates',
    summary: 'Post an update. From then on only an operator resolves the incident',
    body: 'NewUpdate',
    answers: { 201: 'Incident' },
    async run({ desk, actor, ids: [id = ''], body }) {
      const input = readInput('NewUpdate', body);
      await desk.change(actor, (change) => addUpdate(change, id, input));
      return [201, (api) => api.incident(id)];
    },
  },
  {
    method: 'PATCH',
    path: '/api/v1/incidents/{id}/updates/{update}',
    summary: "Correct an update's text, without mailing anyone",
    body: 'UpdateChange',
    answers: { 200: 'Incident' },
    async run({ desk, actor, ids: [id = '', update = ''], body }) {
      const input = readInput('UpdateChange', body);
      await desk.change(actor, (change) => rewordUpdate(change, id, update, input));
      return [200, (api) => api.incident(id)];
    },
  },
  {
    method: 'PATCH',
    path: '/api/v1/incidents/{id}',
    summary: 'Retitle an incident, or mark it a false alarm',
    body: 'IncidentChange',
    answers: { 200: 'Incident' },
    async run({ desk, actor, ids: [id = ''], body }) {
      const input = readInput('IncidentChange', body);
      await desk.change(actor, (change) => changeIncident(change, id, input));
      return [200, (api) => api.incident(id)];
    },
  },
  {
    method: 'DELETE',
    path: '/api/v1/incidents/{id}',
    summary: 'Delete an incident and the impact that it declared',
    answers: { 204: null },
    async run({ desk, actor, ids: [id = ''] }) {
      await desk.change(actor, (change) => deleteIncident(change, id));
      return [204];
    },
  },
  {
    method: 'POST',
    path: '/api/v1/maintenance',
    summary: 'Plan maintenance. For a schedule, the answer is its first window',
    body: 'NewMaintenance',
    answers: { 201: 'Maintenance' },
    async run({ desk, actor, body }) {
      const input = readInput('NewMaintenance', body);
      const { id } = await desk.change(actor, (change) => planMaintenance(change, input));
      return [201, (api) => api.window(`${id}`)];
    },
  },
  {
    method: 'DELETE',
    path: '/api/v1/maintenance/{id}',
    summary:
      'Cancel a window that is ahead, end one that is running, or strike one that is over from history',
    flags: {
      series: 'Stop the whole schedule that it belongs to.',
      erase: 'Strike it from history even if it is running or was ended early.',
    },
    answers: { 200: 'Maintenance' },
    async run({ desk, actor, ids: [id = ''], query }) {
      const how = { series: flag(query, 'series'), erase: flag(query, 'erase') };
      await desk.change(actor, (change) => stopMaintenance(change, id, how));
      return [200, (api) => api.window(id)];
    },
  },
  pausing('pause', 'Stop checking a target, until it is resumed'),
  pausing('resume', 'Check a paused target again'),
  {
    method: 'POST',
    path: '/api/v1/targets/{id}/check',
    summary: 'Check a target now. The answer is 202 if the result has not come within 25 seconds',
    answers: { 200: 'Target', 202: 'Target' },
    async run({ desk, actor, ids: [id = ''] }) {
      return [(await checkNow(desk, actor, id)) ? 200 : 202, (api) => api.target(id)];
    },
  },
  {
    method: 'POST',
    path: '/api/v1/reload',
    summary: 'Read the config file again',
    answers: { 200: 'Reloaded' },
    async run({ desk, actor }) {
      await reloadConfig(desk, actor);
      return [200, () => ({ targets: desk.site.config.targets.length })];
    },
  },
];
