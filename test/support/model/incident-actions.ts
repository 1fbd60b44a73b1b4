// What an operator does to incidents. Each action gives nothing if it does not apply, or was refused.
import { wordsIn } from './audiences';
import { publish } from './publishing';
import { MINUTE } from './setup';

const idsOf = (list) => list.map(({ id }) => id);
const shifted = (time, minutes) => new Date(Date.parse(time) + minutes * MINUTE).toISOString();
const isOpen = ({ resolved_at }) => !resolved_at;
const written = ({ updates }) => updates.filter(({ id }) => id !== null);
const isWritten = (incident) => written(incident).length > 0;

/** One of the latest incidents that pass the test. */
function choose({ dice, truth }, test = () => true) {
  return dice.pick(truth.incidents.filter((each) => !each.false_alarm && test(each)).slice(0, 3));
}

function impactsOn({ dice }, services) {
  return Object.fromEntries(
    services.map(({ id }) => [id, dice.pick(['down', 'down', 'partial', 'degraded'])]),
  );
}

function pagesOf({ setup }, { services, pages }) {
  return setup.pagesFor(services, pages);
}

/** Those who must hear of a declaration are the readers who can get mail about it now. */
function declareImpact(world, id, services, pages, notify) {
  for (const service of services) {
    const mustHear = [...world.readers.values()].filter(
      (reader) =>
        notify &&
        reader.mustGetMail() &&
        pages.includes(reader.page) &&
        world.setup.shows(reader.page, service),
    );
    world.truth.hold(id, [service], { isDeclared: true, mustHear });
  }
}

async function declare(world, times = {}) {
  const { setup, dice, audiences } = world;
  const services = dice.some(setup.listed);
  const named = dice.chance(0.25) ? idsOf(dice.some(setup.pages)) : null;
  const notify = dice.chance(0.8);
  const title = audiences.plant();
  const message = audiences.plant();
  const body = { title, message, targets: impactsOn(world, services), pages: named, notify, ...times };
  const answer = await world.call('POST /incidents', {
    ...body,
    ...(dice.chance(0.3) && { separate: true }),
  });
  if (!answer) return;
  const pages = setup.pagesFor(services, named);
  const all = world.servicesOf(answer);
  for (const word of [title, message]) audiences.address(word, pages, all);
  world.expectOn(pages, message);
  if (times.resolved_at) return answer;
  world.truth.hold(answer.id, all);
  declareImpact(world, answer.id, services, pages, notify);
  return answer;
}

/** A declaration moves with its service. If the service's checks fail, or it is in both parts, it may also end. */
function splitOff(world, incident, part) {
  const { truth } = world;
  for (const service of world.servicesOf(part)) {
    if (truth.holdsIn(incident.id, [service]).length === 0) continue;
    const outagesIn = ({ outages }) => outages.filter(({ target }) => target === service.id);
    const isInBoth = outagesIn(incident).length > outagesIn(part).length;
    if (isInBoth || outagesIn(part).some(({ ended_at }) => !ended_at)) truth.doubt(incident.id, [service]);
    if (isInBoth) truth.hold(part.id, [service]);
    else truth.move(incident.id, part.id, [service]);
  }
}

async function post(world, incident, status, { impacted, about, notify = world.dice.chance(0.75) } = {}) {
  if (!incident) return;
  const { setup, truth, audiences } = world;
  const message = audiences.plant();
  const body = {
    status,
    message,
    notify,
    targets: impacted && impactsOn(world, impacted),
    about: about && idsOf(about),
  };
  const answer = await world.call(`POST /incidents/${incident.id}/updates`, body);
  if (!answer) return;
  const services = [...new Set([...incident.services, ...(impacted ?? [])])];
  const pages = about && !incident.pages ? setup.pagesFor(about) : setup.pagesFor(services, incident.pages);
  audiences.address(message, pages, [...services, ...incident.removedServices]);
  if (answer.id !== incident.id) truth.move(incident.id, answer.id, world.servicesOf(answer));
  if (status === 'resolved' || status === 'postmortem') truth.release(answer.id);
  else truth.hold(answer.id, world.servicesOf(answer));
  if (impacted) {
    truth.doubt(answer.id);
    declareImpact(world, answer.id, impacted, pages, notify);
    // A page that shows none of the incident's services can show the incident only under a title that was meant for it.
    const canShow = (page) =>
      services.some((service) => setup.shows(page, service)) ||
      wordsIn(incident.title).some((word) => audiences.wasMeantFor(page, word));
    world.expectOn(setup.pagesFor(impacted, incident.pages).filter(canShow), message);
  }
  return answer;
}

/** Moving or deleting an update can end what was declared, or bring it back. */
async function correctUpdate(world, method, bodyFor) {
  const incident = choose(world, isWritten);
  const update = incident && world.dice.pick(written(incident));
  const answer =
    update && (await world.call(`${method} /incidents/${incident.id}/updates/${update.id}`, bodyFor(update)));
  if (!answer) return;
  world.truth.doubt(incident.id);
  world.truth.hold(incident.id, incident.services);
  return answer;
}

function change(world, incident, body) {
  return incident && world.call(`PATCH /incidents/${incident.id}`, body);
}

async function markOutage(world, isFalse) {
  const outages = world.truth.incidents.slice(0, 4).flatMap((incident) => incident.outages);
  const outage = world.dice.pick(outages.filter(({ false_alarm }) => false_alarm !== isFalse));
  const answer = outage && (await world.call(`PATCH /outages/${outage.id}`, { false_alarm: isFalse }));
  // The admin's list may drop the incident now, if its other services are no longer in the config.
  if (answer && !outage.ended_at) world.truth.of(world.setup.byId.get(outage.target)).isExcused = isFalse;
  return answer;
}

export const INCIDENT_ACTIONS = {
  declare: (world) => declare(world, world.dice.chance(0.3) ? { started_at: world.rig.in('-4m') } : {}),
  async announce(world) {
    const { setup, dice, audiences } = world;
    const services = dice.chance(0.5) ? dice.some(setup.listed) : [];
    const named = dice.chance(0.3) ? idsOf(dice.some(setup.pages)) : undefined;
    const words = { title: audiences.plant(), message: audiences.plant() };
    const about = services.length > 0 ? idsOf(services) : undefined;
    const answer = await world.call('POST /incidents', { ...words, announcement: true, about, pages: named });
    if (!answer) return;
    const pages = setup.pagesFor(services, named ?? (about ? null : ['default']));
    for (const word of Object.values(words)) audiences.address(word, pages, []);
    world.expectOn(pages, words.message);
    return answer;
  },
  declarePast: (world) =>
    declare(world, { started_at: world.rig.in('-9m'), resolved_at: world.rig.in('-2m') }),
  update: (world) => post(world, choose(world, isOpen), world.dice.pick(['identified', 'monitoring'])),
  changeImpact: (world) =>
    post(world, choose(world, isOpen), 'identified', { impacted: world.dice.some(world.setup.listed) }),
  updateAbout(world) {
    const incident = choose(world, (each) => isOpen(each) && each.services.length > 1);
    return post(world, incident, 'identified', { about: incident && [world.dice.pick(incident.services)] });
  },
  resolve: (world, incident = choose(world, isOpen)) => post(world, incident, 'resolved'),
  postmortem: (world) => post(world, choose(world), 'postmortem'),
  reopen: (world) =>
    post(
      world,
      choose(world, (each) => !isOpen(each)),
      'investigating',
    ),
  async reword(world) {
    const incident = choose(world, isWritten);
    if (!incident) return;
    const { id, message: old } = world.dice.pick(written(incident));
    const message = world.audiences.plant();
    world.audiences.replace(old, message, pagesOf(world, incident));
    return world.call(`PATCH /incidents/${incident.id}/updates/${id}`, { message });
  },
  retimeUpdate: (world) =>
    correctUpdate(world, 'PATCH', ({ created_at }) => ({
      at: shifted(created_at, world.dice.pick([-5, -1, 1])),
    })),
  deleteUpdate: (world) => correctUpdate(world, 'DELETE', () => undefined),
  retitle(world) {
    const incident = choose(world);
    if (!incident) return;
    const title = world.audiences.plant();
    const [old] = wordsIn(incident.title);
    if (old) world.audiences.replace(old, title, pagesOf(world, incident));
    else world.audiences.address(title, pagesOf(world, incident), incident.services);
    return change(world, incident, { title });
  },
  retime(world) {
    const incident = choose(world);
    const field = incident?.resolved_at && world.dice.chance(0.5) ? 'resolved_at' : 'started_at';
    return (
      incident && change(world, incident, { [field]: shifted(incident[field], world.dice.pick([-3, -1, 2])) })
    );
  },
  async choosePages(world) {
    const incident = choose(world);
    const pages =
      incident?.pages && world.dice.chance(0.5) ? null : idsOf(world.dice.some(world.setup.pages));
    return change(world, incident, { pages });
  },
  publishIncident(world) {
    const { dice, setup } = world;
    const incident = choose(world, ({ hidden }) => hidden.length > 0) ?? choose(world, isWritten);
    if (!incident || incident.drafts.length > 0) return;
    const pages = dice.chance(0.4) ? dice.some(setup.pages) : undefined;
    const updates = isWritten(incident) && dice.chance(0.4) ? dice.some(written(incident)) : undefined;
    const title = updates && dice.chance(0.5);
    const texts = (updates ?? incident.updates).map(({ message }) => message);
    const body = { pages: pages && idsOf(pages), updates: updates && idsOf(updates), title };
    return publish(world, `/incidents/${incident.id}`, body, {
      words: wordsIn([...texts, title === false ? '' : incident.title].join()),
      pages: pages ?? pagesOf(world, incident),
      services: incident.services,
    });
  },
  async merge(world) {
    const source = choose(world);
    const into = choose(world, (each) => each !== source);
    const answer = into && (await world.call(`POST /incidents/${source.id}/merge`, { into: into.id }));
    if (answer) world.truth.move(source.id, into.id);
    return answer;
  },
  async split(world) {
    const incident = choose(world, ({ services, outages }) => services.length > 1 || outages.length > 1);
    if (!incident) return;
    const outage = world.dice.chance(0.5) ? world.dice.pick(incident.outages) : undefined;
    const body = outage ? { outages: [outage.id] } : { targets: idsOf([world.dice.pick(incident.services)]) };
    const answer = await world.call(`POST /incidents/${incident.id}/split`, body);
    if (answer) splitOff(world, incident, answer);
    return answer;
  },
  falseOutage: (world) => markOutage(world, true),
  realOutage: (world) => markOutage(world, false),
  falseIncident(world) {
    const incident = choose(world);
    // Its mail is dropped if it has not left yet, and undoing this does not bring that back.
    for (const hold of world.truth.holdsIn(incident?.id))
      hold.mustHear = hold.mustHear?.filter((reader) => reader.failingIn.has(hold.service.stem));
    return change(world, incident, { false_alarm: true });
  },
  realIncident: (world) =>
    change(
      world,
      world.truth.incidents.find(({ false_alarm }) => false_alarm),
      { false_alarm: false },
    ),
  async deleteIncident(world) {
    const incident = choose(world);
    const answer = incident && (await world.call(`DELETE /incidents/${incident.id}`));
    if (answer) world.truth.release(incident.id);
    return answer;
  },
};
