import type { AlertEvent } from '@/lib/base/core/alert';
import { MINUTE_MS } from '@/lib/base/core/duration';
import type { Config } from '@/lib/data/config/config';
import { activeChannels } from '@/lib/data/config/sections/notifier';
import type { LocationRow } from '@/lib/data/store/locations';
import type { Store } from '@/lib/data/store/store';
import { enqueueNotice } from './enqueue';

const SILENT_AFTER_MS = 5 * MINUTE_MS;

type LastContact = Pick<LocationRow, 'name' | 'heardAt' | 'lastError'>;

/** Stores each location's last contact. Sends one NOTICE when a location goes silent, and one when it is back. */
export class SilentLocations {
  /** When we began listening for each location. Our own downtime must not count as its silence. */
  private readonly listening = new Map<string, number>();

  constructor(private readonly store: Store) {}

  noteAbsence(): void {
    this.listening.clear();
  }

  /** A contact's `heardAt` is null if the location has not answered since we started. */
  record(contacts: readonly LastContact[], config: Config, now: number): void {
    const { store, listening } = this;
    for (const name of listening.keys())
      if (!contacts.some((contact) => contact.name === name)) listening.delete(name);
    store.write(() => {
      const stored = new Map(store.locations.all().map((row) => [row.name, row]));
      const rows = contacts.map((contact) => {
        const { name, lastError } = contact;
        const { row, event } = this.decide(contact, stored.get(name), now);
        const channels = activeChannels(config.notifier);
        if (event)
          enqueueNotice(store, channels, { name, type: 'probe' }, { event, at: now, reason: lastError });
        return row;
      });
      store.locations.replace(rows);
    });
  }

  private decide(
    contact: LastContact,
    stored: LocationRow | undefined,
    now: number,
  ): { row: LocationRow; event?: AlertEvent } {
    const listeningSince = this.listening.get(contact.name) ?? now;
    this.listening.set(contact.name, listeningSince);
    const row = {
      ...contact,
      heardAt: contact.heardAt ?? stored?.heardAt ?? null,
      silentSince: stored?.silentSince ?? null,
    };
    const { heardAt, silentSince } = row;
    if (silentSince !== null) {
      if (heardAt === null || heardAt === stored?.heardAt) return { row };
      return {
        row: { ...row, silentSince: null },
        event: { kind: 'location', since: silentSince, until: heardAt },
      };
    }
    if (now - Math.max(heardAt ?? 0, listeningSince) < SILENT_AFTER_MS) return { row };
    const since = heardAt ?? listeningSince;
    return { row: { ...row, silentSince: since }, event: { kind: 'location', since, until: null } };
  }
}
