// The ways in which a visitor can get updates.

/** A hook is an address of the subscriber's own, to which we post. */
export const HOOK_KINDS = ['slack', 'teams', 'discord', 'webhook'] as const;
export type HookKind = (typeof HOOK_KINDS)[number];

export const SUBSCRIBER_KINDS = ['email', ...HOOK_KINDS] as const;
export type SubscriberKind = (typeof SUBSCRIBER_KINDS)[number];

export const HOOK_NAMES: Record<HookKind, string> = {
  slack: 'Slack',
  teams: 'Microsoft Teams',
  discord: 'Discord',
  webhook: 'Webhook',
};

export function isHook(kind: string): kind is HookKind {
  return HOOK_KINDS.some((each) => each === kind);
}

/** Such as `Slack (hooks.slack.com)`. It leaves out the URL's path, which lets anyone post there. */
export function hookName({ kind, url }: { kind: HookKind; url: string }): string {
  return `${HOOK_NAMES[kind]} (${new URL(url).hostname})`;
}

/** Why a confirmed subscription gets nothing. */
export const SUSPENSIONS = ['bounced', 'page-closed', 'lapsed'] as const;
export type Suspension = (typeof SUSPENSIONS)[number];
