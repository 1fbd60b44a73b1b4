// The time between the replica's last data and the next active instance's first check. Only the former instance has seen it.
import type { Period } from '@/lib/base/core/types';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import type { FormerIdentity, Unreplicated } from '@/lib/data/store/unreplicated';

export interface Gap extends Period {
  /** When the former instance's data was read. */
  readAt: number;
  /**
   * The last time at which that instance is known to have had a network. Without one, it finds every target down. An alert that
   * it delivered proves nothing, since the mail server may be on the same machine.
   */
  onlineAt: number;
}

/** `takenOverAt` is when the next instance began to check. */
export function gapOf({ since, readAt, isShared }: Unreplicated, takenOverAt: number): Gap {
  return { from: since, to: takenOverAt, readAt, onlineAt: isShared ? readAt : since };
}

/** A target that was added after the last copy may have another key here, and its key another target. */
export function ourTargetOf(
  { targets }: Store,
  { key, id, createdAt }: FormerIdentity,
): TargetRow | undefined {
  const row = targets.get(key);
  return row?.createdAt === createdAt ? row : targets.withIds([id])[0];
}
