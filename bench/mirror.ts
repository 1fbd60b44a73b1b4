// How soon a change is in a mirror of 50 services in three languages.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { show } from './figures';
import { seed } from './history';
import { serve, until, writeConfig } from './processes';
import { Targets } from './targets';

export async function mirror(folder: string): Promise<void> {
  const targets = (await Targets.overHttps(folder)).list(50, 50);
  const path = join(folder, 'mirror');
  const token = 'bench';
  const page = { languages: ['de', 'fr'] };
  const file = writeConfig(folder, 'mirror', {
    server: { admin: { token } },
    page,
    publish: [{ type: 'directory', path }],
    targets,
  });
  seed(file, 90);
  const ours = serve(file);
  const url = await ours.url();
  const startedAt = performance.now();
  await until(() => existsSync(join(path, 'mirror.json')));
  show('The first copy', performance.now() - startedAt, 'ms');
  await pause(15_000);
  for (const count of [1, 50]) {
    const title = `An incident of ${count}`;
    const impacts = Object.fromEntries(Array.from({ length: count }, (_, index) => [`t${index}`, 'down']));
    const body = JSON.stringify({ title, message: 'So.', targets: impacts });
    const began = performance.now();
    await fetch(`${url}/api/v1/incidents`, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}` },
      body,
    });
    await until(() => readFileSync(join(path, 'index.html'), 'utf8').includes(title));
    show(`${title}, until the index has it`, performance.now() - began, 'ms');
    await until(() =>
      readFileSync(join(path, `fr/service/t${count - 1}/index.html`), 'utf8').includes(title),
    );
    show(`${title}, until the last page has it`, performance.now() - began, 'ms');
  }
  await ours.stop();
}
