import { resolve } from 'node:path';
import { parseConfig } from '@/lib/data/config/load';
import { starterConfig, writeNewConfig, type StarterOptions } from '@/lib/data/config/starter';
import { print, type CommonOptions } from './options';

export function init({ config }: CommonOptions, options: StarterOptions = {}): void {
  const file = resolve(config);
  // Validate before writing. An invalid option is reported under the config key that it sets.
  parseConfig(starterConfig({ ...options, targets: [] }), file);
  writeNewConfig(file, starterConfig(options));
  print(`Wrote ${file}. It holds the admin credentials; add your own targets to it.`);
}
