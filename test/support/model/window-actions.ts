// What an operator does to maintenance windows. Each action gives nothing if it does not apply, or was refused.
import { publish } from './publishing';

/** The window with one of these statuses that is nearest to now, or the next nearest. */
function choose({ truth, dice, now }, ...statuses) {
  const fitting = truth.windows.filter(({ status }) => statuses.includes(status));
  return dice.pick(fitting.toSorted((a, b) => Math.abs(a.from - now) - Math.abs(b.from - now)).slice(0, 2));
}

const ahead = (world) => choose(world, 'scheduled', 'in_progress');
const any = (world) => choose(world, 'scheduled', 'in_progress', 'completed');
const edit = (world, window, body) => window && world.call(`PATCH /maintenance/${window.id}`, body);
const stop = (world, window, query = '') => window && world.call(`DELETE /maintenance/${window.id}${query}`);

async function plan(world, times) {
  const { setup, dice, audiences, truth } = world;
  const troubled = setup.listed.filter((service) => truth.of(service).isDown);
  const chosen = dice.chance(0.2) ? undefined : dice.some([...setup.listed, ...troubled, ...troubled]);
  const services = chosen ?? setup.listed;
  const title = audiences.plant();
  const message = audiences.plant();
  const targets = chosen?.map(({ id }) => id);
  const answer = await world.call('POST /maintenance', {
    title,
    message,
    targets,
    notify: dice.chance(0.9),
    ...times,
  });
  if (!answer) return;
  for (const word of [title, message]) {
    audiences.address(word, chosen ? setup.pagesFor(services) : setup.pages, services);
    world.expectOn(setup.pagesFor(services), word);
  }
  return answer;
}

export const WINDOW_ACTIONS = {
  planWindow: (world) =>
    plan(world, {
      starts_at: world.rig.in(world.dice.pick(['0s', '0s', '2m', '5m', '-4m', '-20m'])),
      duration: world.dice.pick(['5m', '10m']),
    }),
  planSeries(world) {
    const [, day, hour, minute] = /(\d\d)T(\d\d):(\d\d)/.exec(world.rig.in('3m')).map(Number);
    return plan(world, { schedule: `${minute} ${hour} ${day} * *`, duration: '6m' });
  },
  rewordWindow(world) {
    const window = any(world);
    if (!window) return;
    const field = world.dice.pick(['title', 'message']);
    const word = world.audiences.plant();
    world.audiences.replace(window[field], word, world.setup.pages);
    return edit(world, window, { [field]: word });
  },
  moveWindow: (world) =>
    edit(world, choose(world, 'scheduled') ?? any(world), {
      starts_at: world.rig.in(world.dice.pick(['-6m', '2m', '4m'])),
      ends_at: world.rig.in('7m'),
    }),
  extendWindow: (world) => edit(world, choose(world, 'in_progress') ?? any(world), { extend_by: '6m' }),
  retargetWindow: (world) =>
    edit(world, any(world), {
      targets: world.dice.chance(0.2) ? null : world.dice.some(world.setup.listed).map(({ id }) => id),
    }),
  endWindow: (world) => stop(world, ahead(world)),
  strikeWindow: (world) => stop(world, choose(world, 'in_progress', 'completed'), '?erase=true'),
  stopSeries: (world) =>
    stop(
      world,
      world.truth.windows.find(({ recurring, from_config }) => recurring && !from_config),
      '?series=true',
    ),
  publishWindow(world) {
    const { truth, dice, setup } = world;
    const window = dice.pick(truth.windows.filter(({ hidden }) => hidden.length > 0));
    if (!window) return;
    const pages = dice.chance(0.4) ? dice.some(setup.pagesFor(window.services)) : undefined;
    const series = truth.windows.filter(
      (each) => each === window || (window.schedule && each.schedule === window.schedule),
    );
    const services = series.flatMap((each) => each.services);
    return publish(
      world,
      `/maintenance/${window.id}`,
      { pages: pages?.map(({ id }) => id) },
      {
        words: series.flatMap(({ title, message }) => [title, message]),
        pages: pages ?? setup.pagesFor(services),
        services,
      },
    );
  },
};
