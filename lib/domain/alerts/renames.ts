import type { Channel } from '@/lib/io/channels/send';
import { digestOf } from './message';

interface KnownChannel {
  name: string;
  /** From `fingerprintOf`. */
  settings: string;
}

/** A hash that is short enough to reveal nothing about secrets, but still detects a change of settings. */
export function fingerprintOf({ type, options }: Channel): string {
  return digestOf([type, options]).slice(0, 8);
}

export function knownAs(channel: Channel): KnownChannel {
  return { name: channel.name, settings: fingerprintOf(channel) };
}

/**
 * Treats a new channel as a rename if an old channel had the same settings, and has since been removed or changed. Maps
 * old names to new names.
 */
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
