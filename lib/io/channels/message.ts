export type MessageRow = [label: string, value: string];

/** A service in a list. Each text is one line. */
export interface MessageEntry {
  name: string;
  /** What the list's columns say about it. */
  cells: string[];
}

export interface MessageList {
  title: string;
  columns: string[];
  entries: MessageEntry[];
}

/** One or more alerts of a kind, in words and as data. A channel only lays it out. */
export interface Message {
  kind: 'DOWN' | 'RECOVERY' | 'NOTICE';
  subject: string;
  headline: string;
  /** The rows are few and short enough to fit every channel. */
  rows: MessageRow[];
  /** The lists can have any length, so a channel may have to shorten them. */
  lists: MessageList[];
  link: string;
  linkText: string;
  /** In a chat message to a subscriber, the link to their subscription. */
  manage?: { link: string; linkText: string } | undefined;
  /** What happens next. */
  footnote: string;
  at: number;
  /** What the first alert is about. `key` is the same for a DOWN and for the message that closes it. */
  problem: { key: string; source: string; isOver: boolean };
  /** For programs: the body of a webhook. */
  event: {
    type: 'target.down' | 'target.recovered' | 'notice' | 'incident.updated' | 'maintenance.updated';
    timestamp: string;
    data: object;
  };
}
