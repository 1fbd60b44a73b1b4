// Edits of the config. Each changes the model and says what it did, or gives nothing if it does not apply.
import { newService } from './setup';

function changeId(setup, service) {
  return `${service.stem.toLowerCase()}-${setup.byId.size}`;
}

function dropFromWindows(setup, service) {
  for (const window of setup.windows) window.services = window.services.filter((each) => each !== service);
  setup.windows = setup.windows.filter(({ services }) => services.length > 0);
}

/** The subscriptions that were confirmed with a login end when that is replaced. */
function replaceLogin({ readers }, login) {
  for (const reader of readers.values())
    if (reader.login?.user === login.user && reader.login.password === login.password)
      reader.hasLostLogin = true;
}

function writeWindowText({ setup, audiences }, services) {
  const word = audiences.plant();
  audiences.address(word, setup.pagesFor(services), services);
  return word;
}

const EDITS = {
  visibility({ setup, dice }) {
    const service = dice.pick(setup.listed);
    service.isPublic = !service.isPublic;
    return `${service.stem} is ${service.isPublic ? 'public' : 'private'}`;
  },
  access(world) {
    const page = world.dice.pick(world.setup.pages);
    const kinds = ['public', 'basic_auth', ...(page.id === 'default' ? [] : ['login'])];
    if (page.access === 'basic_auth') {
      replaceLogin(world, world.setup.loginTo(page));
      page.password++;
    }
    page.access = world.dice.pick(kinds.filter((kind) => kind !== page.access));
    return `${page.id} is ${page.access}`;
  },
  show({ setup, dice }) {
    const page = dice.pick(setup.pages);
    const stems = setup.services.map(({ stem }) => stem);
    page.show = dice.chance(0.25) ? null : [...new Set([...dice.some(stems), ...dice.some(stems)])];
    return `${page.id} shows ${page.show ?? 'all'}`;
  },
  removePage(world) {
    const page = world.dice.pick(world.setup.pages.slice(1));
    if (!page) return;
    page.isListed = false;
    return page.id;
  },
  addPage({ setup, dice }) {
    const page = dice.pick(setup.allPages.filter(({ isListed }) => !isListed)) ?? {
      id: `extra${setup.allPages.length}`,
      access: dice.pick(['public', 'basic_auth', 'login']),
      show: null,
      password: 1,
      brand: 1,
    };
    if (!setup.allPages.includes(page)) setup.allPages.push(page);
    page.isListed = true;
    return `${page.id}, ${page.access}`;
  },
  renamePage({ setup, dice }) {
    const page = dice.pick(setup.pages.slice(1));
    return page && `${page.id} ${++page.brand}`;
  },
  changePassword(world) {
    const page = world.dice.pick(world.setup.pages.filter(({ access }) => access === 'basic_auth'));
    if (!page) return;
    replaceLogin(world, world.setup.loginTo(page));
    return `${page.id} ${++page.password}`;
  },
  replaceUser(world) {
    replaceLogin(world, world.setup.loginTo({ access: 'login' }));
    return `viewer${++world.setup.user}`;
  },
  renameTarget({ setup, dice }) {
    const service = dice.pick(setup.listed);
    service.name = `${service.stem} ${dice.rolls}`;
    return service.name;
  },
  /** The history follows the name. */
  changeTargetId({ setup, dice }) {
    const service = dice.pick(setup.listed);
    service.id = changeId(setup, service);
    return service.id;
  },
  removeTarget({ setup, truth, dice }) {
    if (setup.listed.length <= 3) return;
    const troubled = setup.listed.filter((each) => truth.of(each).isDown);
    const service = dice.pick([...troubled, dice.pick(setup.listed)]);
    service.isListed = false;
    truth.of(service).interrupt();
    for (const { incident } of truth.holds) truth.doubt(incident, [service]);
    dropFromWindows(setup, service);
    return service.stem;
  },
  addTargetAgain({ setup, dice }) {
    const service = dice.pick(setup.services.filter(({ isListed }) => !isListed));
    if (!service) return;
    service.isListed = true;
    return service.stem;
  },
  /** A public target takes the name of a private one, and must inherit nothing. */
  replaceTarget({ setup, dice }) {
    const old = dice.pick(setup.listed.filter(({ isPublic }) => !isPublic));
    if (!old) return;
    const successor = newService(old.stem, { id: changeId(setup, old), name: old.name, host: old.host + 1 });
    old.isListed = false;
    dropFromWindows(setup, old);
    setup.services[setup.services.indexOf(old)] = successor;
    return successor.id;
  },
  addConfigWindow(world) {
    const { setup, dice, rig } = world;
    const services = dice.some(setup.listed);
    const times = dice.chance(0.3)
      ? { schedule: '0 12 1 * *' }
      : { starts_at: rig.in(dice.pick(['0s', '3m'])) };
    const title = writeWindowText(world, services);
    const message = writeWindowText(world, services);
    setup.windows.push({ title, message, services, duration: '8m', ...times });
    return `${title} ${message} ${services.map(({ stem }) => stem)} ${JSON.stringify(times)}`;
  },
  editConfigWindow(world) {
    const { setup, dice } = world;
    const window = setup.windows.at(-1);
    if (!window) return;
    if (dice.chance(0.7)) window.services = dice.some(setup.listed);
    if (dice.chance(0.4)) window.title = writeWindowText(world, window.services);
    return `${window.title} ${window.message} ${window.services.map(({ stem }) => stem)}`;
  },
  removeConfigWindow({ setup }) {
    return setup.windows.pop()?.title;
  },
};

export const CONFIG_EDITS = Object.fromEntries(
  Object.entries(EDITS).map(([name, edit]) => [
    name,
    (world) => {
      const done = edit(world);
      if (done) world.reload();
      return done;
    },
  ]),
);
