// The rules for targets that have the same token.

/** These keys say how a POST is read, which happens once for all targets that share its token. */
const SENDER_KEYS = ['format', 'secret', 'key', 'state'];

/** Gives the text of one of a target's keys, as written. */
export type WrittenKeys = (key: string) => string | undefined;

function isInbound(target: WrittenKeys): boolean {
  return target('type')?.toLowerCase() === 'inbound';
}

function settingOf(target: WrittenKeys, key: string): string | undefined {
  if (key !== 'format') return target(key);
  return (target(key) ?? 'alertmanager').toLowerCase().replace('grafana', 'alertmanager');
}

/** Why `target` cannot have the token that `first` has, if it cannot. */
export function whyNotShared(first: WrittenKeys, target: WrittenKeys): string | undefined {
  if (!isInbound(first) && !isInbound(target)) return 'is that of another check-in. Each needs its own.';
  if (!isInbound(first) || !isInbound(target))
    return 'belongs to both a check-in and an inbound target. A check-in needs its own.';
  const differing = SENDER_KEYS.find((key) => settingOf(first, key) !== settingOf(target, key));
  return differing && `is shared with an inbound target that has another "${differing}". Make the two agree.`;
}
