// What an instance knows of its standbys and of the replica. It is plain data, for the console, the API and the metrics.

export const INSTANCE_STATES = ['active', 'starting', 'ready', 'not_ready', 'unreachable'] as const;

export interface InstanceItem {
  address: string;
  state: (typeof INSTANCE_STATES)[number];
  /** Null if we have never heard from the instance. */
  version: string | null;
  /** Why the instance is not ready or cannot be reached, or how its config differs. */
  reason: string | null;
}

export interface StandbyProblem {
  kind: 'replica' | 'standby';
  since: number;
  message: string;
}

export interface StandbyState {
  instances: InstanceItem[];
  /** How old the replica's data is. Null unless this instance is the active one. */
  replicaLagMs: number | null;
  problems: StandbyProblem[];
}

/** What a write waits for, if there is a replica. */
export interface Replica {
  /** Resolves once all that is stored is in the replica, and no other instance has taken over. Rejects with the reason otherwise. */
  confirm(): Promise<void>;
  /** As `confirm`, for what must go on without a replica. It also resolves once every standby has what the replica lacks. */
  secure(): Promise<void>;
}

/** The name of the channel on which the worker thread makes these calls. */
export const CLEARANCE_CHANNEL = 'statuspage-clearance';

/** What the worker asks before it sends a message whose text it has stored. */
export interface ClearanceCalls {
  /** Never resolves once another instance has taken over. */
  clearAlert(): Promise<true>;
  /** False if the message had to wait so long that it must be written anew. */
  clearCustomerMessage(): Promise<boolean>;
}
