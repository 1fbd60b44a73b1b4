import { plural } from '@/lib/base/core/text';
import { loadConfig } from '@/lib/data/config/load';
import { printableConfig } from '@/lib/data/config/printable';
import { activeChannels } from '@/lib/data/config/sections/notifier';
import { recipientsOf } from '@/lib/io/channels/send';
import { print, printJson, type CommonOptions } from './options';

export async function validate({ config: file }: CommonOptions, asJson: boolean): Promise<void> {
  const config = loadConfig(file);
  for (const warning of config.warnings) console.error(`Warning: ${warning}`);
  if (config.standby)
    await (await import('@/lib/io/litestream/version')).assertTrusted(config.standby.litestream);
  if (asJson) return printJson(printableConfig(config));
  const receivers = activeChannels(config.notifier).flatMap((each) =>
    each.type === 'email' ? recipientsOf(each) : each.name,
  );
  const alerts = receivers.length > 0 ? `alerts go to ${receivers.join(', ')}` : 'alerts are off';
  print(`${file} is valid: ${plural(config.targets.length, 'target')}; ${alerts}.`);
}
