import type { Channel } from '@/lib/io/channels/send';
import { digestOf } from './message';

interface KnownChannel {
  name: string;
  /** From `fingerprintOf`. */
  settings: string;
}

/** Short, so that it shows a change of settings but reveals nothing about the secrets among them. */
export function fingerprintOf({ type, options }: Channel): string {
  return digestOf([type, options]).slice(0, 8);
}

export function knownAs(channel: Channel): KnownChannel {
  return { name: channel.name, settings: fingerprintOf(channel) };
}

/** A channel with a new name continues one that had the same settings, and has them no more. Old names to new. */
export function renamesBetween(
  before: readonly KnownChannel[],
  after: readonly KnownChannel[],
): Map<string, string> {
  const renames = new Map<string, string>();
  const isSame = (a: KnownChannel, b: KnownChannel): boolean =>
    a.name === b.name && a.settings === b.settings;
  for (const { name, settings } of after.filter((each) => !before.some((old) => old.name === each.name))) {
    const old = before.find(
      (each) =>
        each.settings === settings && !renames.has(each.name) && !after.some((kept) => isSame(kept, each)),
    );
    if (old) renames.set(old.name, name);
  }
  return renames;
}
