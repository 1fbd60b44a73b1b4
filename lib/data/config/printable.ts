import { pathSecrets } from '@/lib/base/core/secrets';
import type { Config, Target } from './config';
import { maskSecrets } from './secrets';

function flattened({ options, secrets, ...common }: { options: object; secrets: string[] }): object {
  return { ...common, ...(maskSecrets(options, secrets) as object) };
}

function printableTarget({ interval_ms, ...target }: Target): object {
  return flattened({ ...target, ...(target.schedule ? {} : { interval_ms }) });
}

function printableLogins<Section extends Pick<Config['server'], 'basic_auth'>>(section: Section): unknown {
  const { htpasswd, ...basic_auth } = section.basic_auth;
  return maskSecrets({ ...section, basic_auth }, []);
}

/** The config as we understood it, with defaults filled in and secrets masked. */
export function printableConfig({
  targets,
  secrets,
  secretFiles,
  digests,
  warnings,
  server,
  notifier,
  editable,
  ...sections
}: Config): object {
  return {
    server: printableLogins(server),
    ...sections,
    pages: sections.pages.map(({ access, ...page }) => ({
      ...page,
      access: typeof access === 'string' ? access : printableLogins(access),
    })),
    auth: maskSecrets(sections.auth, secrets),
    subscribers: {
      ...sections.subscribers,
      smtp: maskSecrets(sections.subscribers.smtp, secrets),
      channels: sections.subscribers.channels.map(flattened),
    },
    publish: maskSecrets(sections.publish, secrets),
    heartbeat:
      sections.heartbeat && maskSecrets(sections.heartbeat, [...secrets, ...pathSecrets(sections.heartbeat)]),
    standby: maskSecrets(sections.standby, secrets),
    cluster: maskSecrets(sections.cluster, secrets),
    notifier: {
      ...notifier,
      proxy: maskSecrets(notifier.proxy, secrets),
      smtp: maskSecrets(notifier.smtp, secrets),
      channels: notifier.channels.map(flattened),
    },
    editable: editable?.path,
    targets: targets.map(printableTarget),
  };
}
