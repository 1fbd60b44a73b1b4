import { loadConfig } from '@/lib/config/load';
import { printableConfig } from '@/lib/config/printable';
import { plural } from '@/lib/core/text';
import { print, printJson, type CommonOptions } from './options';

export function validate({ config: file }: CommonOptions, asJson: boolean): void {
  const config = loadConfig(file);
  if (asJson) return printJson(printableConfig(config));
  const { enabled, smtp } = config.notifier;
  const alerts = enabled ? `alerts go to ${smtp.to.join(', ')}` : 'alerts are off';
  print(`${file} is valid: ${plural(config.targets.length, 'target')}; ${alerts}.`);
}
