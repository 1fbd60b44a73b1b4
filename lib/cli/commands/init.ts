import { resolve } from 'node:path';
import { parseConfig } from '@/lib/data/config/load';
import { siteUrl } from '@/lib/data/config/sections/server';
import { newAdmin, starterConfig, writeNewConfig, type StarterOptions } from '@/lib/data/config/starter';
import { print, type CommonOptions } from './options';

export interface InitOptions extends StarterOptions {
  printLogin?: boolean;
}

export function init({ config }: CommonOptions, options: InitOptions = {}): void {
  const file = resolve(config);
  const admin = newAdmin();
  const text = starterConfig({ ...options, admin });
  // Validate before writing. An invalid option is reported under the config key that it sets.
  const { server } = parseConfig(text, file);
  writeNewConfig(file, text);
  const login = options.printLogin ? `as ${admin.user}, with the password ${admin.password}` : 'with those';
  print(`Wrote ${file}. It holds the admin credentials.`);
  print(`To add your services, open ${siteUrl(server)}/admin and log in ${login}`);
}
