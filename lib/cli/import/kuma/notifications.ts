// Uptime Kuma's notifications as channels.
import { parseJson } from '@/lib/base/core/text';
import {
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
import { textOf, type SourceDatabase } from '@/lib/cli/import/source';

const TYPES = new Map<string, (given: Keys, note: AddNote) => Keys>(
  Object.entries({
    slack: (given: Keys) => ({ type: 'slack', url: given.slackwebhookURL }),
    discord: (given: Keys) => ({ type: 'discord', url: given.discordWebhookUrl }),
    teams: (given: Keys) => ({ type: 'teams', url: given.webhookUrl }),
    mattermost: (given: Keys) => textWebhook(given.mattermostWebhookUrl),
    googlechat: (given: Keys) => textWebhook(given.googleChatWebhookURL),
    'rocket.chat': (given: Keys) => textWebhook(given.rocketwebhookURL),
    telegram: (given: Keys) => ({
      type: 'telegram',
      token: given.telegramBotToken,
      chat_id: given.telegramChatID,
      thread_id: optionalText(given.telegramMessageThreadID),
      url: optionalText(given.telegramServerUrl),
    }),
    pagerduty: (given: Keys) => ({
      type: 'pagerduty',
      routing_key: given.pagerdutyIntegrationKey,
      url: optionalText(given.pagerdutyIntegrationUrl),
    }),
    gotify: (given: Keys) => ({
      type: 'gotify',
      url: given.gotifyserverurl,
      token: given.gotifyapplicationToken,
    }),
    pushover: (given: Keys) => ({
      type: 'pushover',
      token: given.pushoverapptoken,
      user: given.pushoveruserkey,
    }),
    matrix: (given: Keys) => ({
      type: 'matrix',
      url: given.homeserverUrl,
      token: given.accessToken,
      room: given.internalRoomId,
    }),
    apprise: (given: Keys) => ({
      type: 'apprise',
      urls: asText(given.appriseURL)
        .trim()
        .split(/[\s,]+(?=\w+:\/\/)/),
    }),
    smtp: (given: Keys) => ({
      type: 'email',
      to: [given.smtpTo, given.smtpCC, given.smtpBCC].filter(Boolean).join(', '),
    }),
    ntfy(given: Keys) {
      if (given.ntfyAuthenticationMethod === 'usernamePassword')
        throw new Unsupported('it logs in to ntfy with a password. Make an access token there');
      return {
        type: 'ntfy',
        url: optionalText(given.ntfyserverurl),
        topic: given.ntfytopic,
        token: optionalText(given.ntfyaccesstoken),
      };
    },
    webhook(given: Keys, note: AddNote) {
      note("it gets our JSON, not Kuma's. Write a body for a receiver that needs another");
      return {
        type: 'webhook',
        url: given.webhookURL,
        headers: optionalMap(parseJson(asText(given.webhookAdditionalHeaders))),
      };
    },
  }),
);

function smtpOf({
  smtpHost,
  smtpPort,
  smtpSecure,
  smtpIgnoreTLSError,
  smtpUsername,
  smtpPassword,
  smtpFrom,
}: Keys): Keys {
  const login = { username: optionalText(smtpUsername), password: optionalText(smtpPassword) };
  return {
    host: smtpHost,
    port: optionalText(smtpPort),
    tls: smtpSecure ? 'implicit' : undefined,
    verify: smtpIgnoreTLSError ? false : undefined,
    ...login,
    from: optionalText(smtpFrom),
  };
}

interface Notifications {
  channels: Entry[];
  smtp: Keys | undefined;
  /** The names of a monitor's channels. Undefined if Kuma has no notifications at all. */
  notifyOf(monitorId: unknown): string[] | undefined;
}

export function readNotifications(source: SourceDatabase): Notifications {
  const uniqueName = nameGiver();
  const names = new Map<unknown, string>();
  const links = source.table('monitor_notification');
  // Reserve this name for the recipients of notifier.smtp.
  uniqueName('email');
  let smtp: Keys | undefined;
  const channels = source.table('notification').map((row) => {
    const given = asMap(parseJson(textOf(row.config)));
    const name = uniqueName(textOf(row.name).replaceAll(',', '').slice(0, 90) || 'Notification');
    names.set(row.id, name);
    return entryOf(`Notification "${textOf(row.name)}"`, (note) => {
      const convert = TYPES.get(asText(given.type).toLowerCase());
      if (!convert)
        throw new Unsupported(
          `we have no channel of the type "${asText(given.type)}". An apprise channel or a webhook may reach it`,
        );
      if (given.type === 'smtp' && (smtp ??= smtpOf(given)).host !== given.smtpHost)
        note(`its mail goes through ${asText(smtp.host)}, since there is one mail server here`);
      return { name, ...convert(given, note) };
    });
  });
  const notifyOf = (id: unknown): string[] =>
    links
      .filter(({ monitor_id }) => monitor_id === id)
      .flatMap(({ notification_id }) => names.get(notification_id) ?? []);
  return { channels, smtp, notifyOf: (id) => (channels.length > 0 ? [...new Set(notifyOf(id))] : undefined) };
}
