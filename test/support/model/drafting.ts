// Drafts and approval. A draft's words have no audience in the oracle, so they are a fault wherever they appear.
import { demand, PRIVACY } from './fault';
import { look } from './inspection';

const CAN_BE_DRAFTED = /^POST \/(incidents(\/\d+\/updates)?|maintenance)$/;

/** The request that publishes this one draft. */
function publicationOf({ kind, incident_id, maintenance_id, update_id }) {
  if (incident_id === null) return [`POST /maintenance/${maintenance_id}/publish`, {}];
  const body = kind === 'incident-change' ? { title: true } : { updates: [update_id] };
  return [`POST /incidents/${incident_id}/publish`, body];
}

async function draftsOf({ rig }) {
  return (await rig.call('GET /drafts')).drafts;
}

/** Makes a request, at times as a draft. If a draft comes of it, checks that nothing of it shows, and has it published. */
export async function throughDraft(world, line, body) {
  const { setup, dice, rig, seen } = world;
  const isAsked = CAN_BE_DRAFTED.test(line) && dice.chance(0.25);
  const before = (await draftsOf(world)).map(({ id }) => id);
  const answer = await world.request(line, isAsked ? { ...body, draft: true } : body);
  if (answer?.awaits_approval) return world.request(line, body, 'Bob');
  const draft = (await draftsOf(world)).find(({ id }) => !before.includes(id));
  if (!answer || !draft) return answer;

  const publication = publicationOf(draft);
  if (setup.hasApproval) {
    const byWriter = await world.request(...publication);
    demand(!byWriter, PRIVACY, () => `Draft ${draft.id} was published by its own writer.`);
    seen.add('an approval');
  }
  // A word that replaces another has its audience already, but is not on record until the lists show it.
  await look(world, dice.some(setup.pages));
  const { id } = await world.request(...publication, 'Bob');
  seen.add('a published draft');
  return rig.api(draft.incident_id === null ? 'window' : 'incident', `${id}`, '', 'admin');
}

/** These leave drafts lying, through whatever happens afterwards. */
export const DRAFT_ACTIONS = {
  leaveDraft(world) {
    const { setup, dice, truth, audiences, rig } = world;
    const { id: target } = dice.pick(setup.listed);
    const incident = dice.pick(truth.incidents.slice(0, 3));
    const words = { title: audiences.plant(), message: audiences.plant(), draft: true };
    const update = { status: 'identified', message: words.message, draft: true };
    const requests = [
      ['POST /incidents', { ...words, targets: { [target]: 'down' }, separate: true }],
      ['POST /incidents', { ...words, announcement: true }],
      ['POST /maintenance', { ...words, starts_at: rig.in('1m'), duration: '10m' }],
      ...(incident ? [[`POST /incidents/${incident.id}/updates`, update]] : []),
    ];
    return world.request(...dice.pick(requests));
  },
  async editDraft(world) {
    const draft = world.dice.pick((await draftsOf(world)).filter(({ update_id }) => update_id));
    const path = draft && `/incidents/${draft.incident_id}/updates/${draft.update_id}`;
    return draft && world.request(`PATCH ${path}`, { message: world.audiences.plant() }, 'Bob');
  },
  async discardDraft(world) {
    const draft = world.dice.pick(await draftsOf(world));
    return draft && world.request(`DELETE /drafts/${draft.id}`);
  },
};
