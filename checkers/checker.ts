import type { z } from 'zod';
import type { Findings } from '@/lib/base/core/types';
import type { Report } from '@/lib/base/fields/section';
import type { Deadline } from '@/lib/io/net/deadline';
import type { BaseDir } from '@/lib/io/net/tls/pem';

/** A check that passed. */
export interface Pass extends Findings {
  detail: string;
  /** Why it is only degraded. */
  degraded?: string | undefined;
  /** Where the time that the whole check took is not the target's latency. */
  latencyMs?: number;
}

/** What a check is given beside its options. */
export interface ProbeContext {
  /** The `cursor` of its last stored result. Null at first, and always for `statuspage check`. */
  cursor: string | null;
  /** Masks a secret that the check has learnt, as those of the config are. */
  mask(secret: string): void;
  /** Waits for something that is not the target's latency. */
  untimed<Value>(work: Promise<Value>): Promise<Value>;
}

/** One type of check. `Options` is what its `keys` parse to. */
export interface Checker<Options = object> {
  /** Its own keys of a target. They must accept what they have parsed to, which is what a probe is sent. */
  keys(baseDir: BaseDir): z.ZodRawShape;
  /** Set for a type that is not polled. */
  fedBy?: 'nothing' | 'pings';
  /** In place of `scheduler.interval`. */
  defaultIntervalMs?: number;
  /** It cannot run on a probe. Only such a type may give notices. */
  onlyOnHub?: true;
  /** It is given the cursor of its last stored result. A result's notices are stored with its cursor, or not at all. */
  keepsCursor?: true;
  /** Rules that span several keys. */
  validate?(options: Options, report: Report): void;
  /** Reports what is valid, and yet will not work as the operator expects. */
  warn?(options: Options, report: Report): void;
  /** Where it connects, without secrets. A renamed target is recognised by this. */
  address(options: Options): string;
  /** Secrets in the options that their keys' names do not give away. */
  secrets?(options: Options): string[];
  /** The options for a probe, where they name files outside the `tls` key. */
  withoutPaths?(options: Options): Options;
  /** Loads the driver, or waits for a turn. It runs before the clock starts, so it never counts as latency. */
  load?(options: Options): Promise<unknown>;
  /**
   * Resolves, at the least to a detail, when the target passes, and throws when it does not. Whatever it opens must be
   * owned by `deadline`. Outside text goes last in a reason and uncut: it is masked first and cut after.
   */
  probe(options: Options, deadline: Deadline, context: ProbeContext): Promise<string | Pass>;
}
