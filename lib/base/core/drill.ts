// What a drill is asked, and what it answers.

export interface DrillQuery {
  /** The targets that fail. For a replay, an empty list means all. */
  ids: string[];
  for?: string | undefined;
  /** Such as `2m/3m`: how long they are down, and then up, by turns. */
  flap?: string | undefined;
  /** What depends on the targets stays up. */
  alone?: boolean | undefined;
  /** How far back a replay goes. */
  replay?: string | undefined;
}

export interface DrillEvent {
  /** From the first check that fails. */
  after_seconds: number;
  /** `service` is what the drill lets happen, and `held` says why an alert is not sent. */
  kind: 'service' | 'page' | 'alert' | 'held' | 'subscribers';
  text: string;
  target?: string;
  channel?: string;
  subject?: string;
  /** For subscribers: their page, and how many they are. */
  page?: string;
  count?: number;
}

export interface Rehearsal {
  summary: string;
  events: DrillEvent[];
}

/** A DOWN counts once for each target and channel, also where several shared a message. */
export interface Replay {
  summary: string;
  from: string;
  to: string;
  downs: { target: string; channel: string; sent: number; would_send: number }[];
}

/** Such as `1:05:20`. */
export function clockOf({ after_seconds: seconds }: DrillEvent): string {
  const [minutes, rest] = [Math.floor(seconds / 60) % 60, seconds % 60].map((part) =>
    `${part}`.padStart(2, '0'),
  );
  return `${Math.floor(seconds / 3600)}:${minutes}:${rest}`;
}
