// Gatus's alert providers as channels.
import { writeDuration } from '@/lib/base/core/duration';
import {
  asList,
  asMap,
  asText,
  entryOf,
  nameGiver,
  optionalMap,
  optionalText,
  textWebhook,
  Unsupported,
  type AddNote,
  type Entry,
  type Keys,
} from '@/lib/cli/import/import-plan';
import { durationOf, flagOf, settled } from './values';

const DEFAULT_FAILURES = 3;

const TEMPLATE_VALUES: Partial<Record<string, string>> = {
  ENDPOINT_NAME: '{{ targets | map: "name" | join: ", " }}',
  ENDPOINT_URL: '{{ targets[0].address }}',
  ALERT_DESCRIPTION: '{{ headline }}',
  RESULT_ERRORS: '{{ targets[0].reason }}',
  RESULT_CONDITIONS: '{{ text }}',
  ENDPOINT_GROUP: '',
};

function custom({ url, method, body, headers, placeholders }: Keys, note: AddNote): Keys {
  if (/\[[A-Z_]+\]/.test(asText(url)))
    throw new Unsupported('it has placeholders in its URL, and a webhook has them only in its body');
  const { TRIGGERED = 'TRIGGERED', RESOLVED = 'RESOLVED' } = asMap(
    asMap(placeholders).ALERT_TRIGGERED_OR_RESOLVED,
  );
  const state = `{% if kind == "DOWN" %}${asText(TRIGGERED)}{% elsif kind == "RECOVERY" %}${asText(RESOLVED)}{% else %}NOTICE{% endif %}`;
  const literal = asText(body).replace(/\{[{%]/g, '{% raw %}$&{% endraw %}');
  const template = literal.replace(/\[([A-Z_]+)\]/g, (whole, name: string) => {
    if (name === 'ENDPOINT_GROUP') note('[ENDPOINT_GROUP] is left empty');
    return name === 'ALERT_TRIGGERED_OR_RESOLVED' ? state : (TEMPLATE_VALUES[name] ?? whole);
  });
  note('one request may be about several targets, and notices are sent too');
  return {
    type: 'webhook',
    url,
    method: settled(method, note) || 'GET',
    headers: optionalMap(headers),
    body: template || undefined,
  };
}

const PROVIDERS = new Map<string, (settings: Keys, note: AddNote) => Keys>(
  Object.entries({
    slack: (given: Keys) => ({ type: 'slack', url: given['webhook-url'] }),
    discord: (given: Keys) => ({ type: 'discord', url: given['webhook-url'] }),
    'teams-workflows': (given: Keys) => ({ type: 'teams', url: given['webhook-url'] }),
    mattermost: (given: Keys) => textWebhook(given['webhook-url']),
    googlechat: (given: Keys) => textWebhook(given['webhook-url']),
    rocketchat: (given: Keys) => textWebhook(given['webhook-url']),
    telegram: (given: Keys) => ({
      type: 'telegram',
      token: given.token,
      chat_id: given.id,
      thread_id: optionalText(given['topic-id']),
      url: optionalText(given['api-url']),
    }),
    pagerduty: (given: Keys) => ({ type: 'pagerduty', routing_key: given['integration-key'] }),
    ntfy: (given: Keys) => ({
      type: 'ntfy',
      url: optionalText(given.url),
      topic: given.topic,
      token: optionalText(given.token),
    }),
    gotify: (given: Keys) => ({ type: 'gotify', url: given['server-url'], token: given.token }),
    pushover: (given: Keys) => ({
      type: 'pushover',
      token: given['application-token'],
      user: given['user-key'],
    }),
    matrix: (given: Keys) => ({
      type: 'matrix',
      url: asText(given['server-url']) || 'https://matrix-client.matrix.org',
      token: given['access-token'],
      room: given['internal-room-id'],
    }),
    email: (given: Keys) => ({ type: 'email', to: given.to }),
    custom,
  }),
);

/** Makes one channel for each provider and each way in which an endpoint or a group overrides it. */
export class Alerts {
  readonly channels: Entry[] = [];
  private readonly names = new Map<string, string>();
  private readonly uniqueName = nameGiver((name, count) => `${name}-${count}`);
  private readonly usedTypes = new Set<string>();

  constructor(private readonly providers: Keys) {}

  /** The settings for notifier.smtp, if any endpoint sends alerts by email. */
  smtp(): Keys | undefined {
    const { host, port, from, username, password, client } = asMap(this.providers.email);
    const login = password ? { username: username || from, password } : {};
    return this.usedTypes.has('email')
      ? {
          host,
          port: optionalText(port),
          from,
          ...login,
          verify: asMap(client).insecure === 'true' ? false : undefined,
        }
      : undefined;
  }

  unused(): string[] {
    return Object.keys(this.providers).filter((type) => !this.usedTypes.has(type));
  }

  /** A target's `notify`, and a `down_threshold` that is reached after as many failures as Gatus waited for. */
  keysFor(alerts: unknown[], group: string, intervalMs: number, note: AddNote): Keys {
    const routes = alerts.map(asMap).flatMap((written) => {
      const type = asText(written.type);
      const provider = optionalMap(Object.hasOwn(this.providers, type) ? this.providers[type] : undefined);
      if (!provider) {
        note(`its alerts of the type "${type}" had no provider, and so went nowhere`);
        return [];
      }
      const alert = { ...asMap(provider['default-alert']), ...written };
      if (!flagOf(alert.enabled, note, true)) return [];
      const ofGroup = asList(provider.overrides)
        .map(asMap)
        .find((each) => each.group === group);
      const name = this.channelFor(
        type,
        { ...provider, ...ofGroup, ...asMap(alert['provider-override']) },
        durationOf(alert['minimum-reminder-interval'], note, 0),
      );
      return { name, failures: Number(settled(alert['failure-threshold'], note)) || DEFAULT_FAILURES };
    });
    const counts = new Set(routes.map(({ failures }) => failures));
    if (counts.size > 1)
      note(
        `all its channels are alerted after ${Math.min(...counts)} failures, the lowest of its thresholds`,
      );
    return {
      notify: [...new Set(routes.map(({ name }) => name))],
      down_threshold: counts.size > 0 ? writeDuration((Math.min(...counts) - 1) * intervalMs) : undefined,
    };
  }

  private channelFor(type: string, settings: Keys, remindMs: number): string {
    this.usedTypes.add(type);
    const { keys, notes } = entryOf('', (note) => {
      const convert = PROVIDERS.get(type);
      if (!convert)
        throw new Unsupported('we have no such channel. An apprise channel or a webhook may reach it');
      for (const key of [
        'priority',
        'sound',
        'title',
        'channel',
        'email',
        'click',
        'message-content',
        'client',
      ].filter((each) => settings[each] && type !== 'email'))
        note(`its ${key} is left out`);
      return { ...convert(settings, note), remind_every: remindMs > 0 ? writeDuration(remindMs) : undefined };
    });
    const signature = JSON.stringify([type, keys]);
    const known = this.names.get(signature);
    if (known) return known;
    // The name "email" is reserved for the recipients of notifier.smtp.
    const name = this.uniqueName(type === 'email' ? 'mail' : type);
    this.names.set(signature, name);
    this.channels.push({ label: `Channel "${name}"`, keys: keys && { name, ...keys }, notes });
    return name;
  }
}
