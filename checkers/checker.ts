import type { z } from 'zod';
import type { Observations } from '@/lib/base/core/types';
import type { Report } from '@/lib/base/fields/section';
import type { Deadline } from '@/lib/io/net/deadline';
import type { BaseDir } from '@/lib/io/net/tls/pem';

/** A check that passed. */
export interface Pass extends Observations {
  detail: string;
  /** Why the target is degraded, if it is. */
  degraded?: string | undefined;
  /** Set if the target's latency differs from the duration of the whole check. */
  latencyMs?: number;
}

/** The keys of every target that say when a pass is too slow. */
export interface LatencyLimits {
  degraded_after_ms?: number | undefined;
  down_after_ms?: number | undefined;
}

/** What a check is given beside its options. */
export interface ProbeContext {
  /** `runCheck` applies these itself. They are for a check that judges several answers, or must cut a text. */
  target: LatencyLimits & { secrets: readonly string[] };
  /** The `cursor` of the target's last stored result. Null for the first check, and always for `statuspage check`. */
  cursor: string | null;
  /** Registers a secret that the check has obtained, so that it is masked like the secrets in the config. */
  mask(secret: string): void;
  /** Waits for `work` without counting that time as the target's latency. */
  untimed<Value>(work: Promise<Value>): Promise<Value>;
}

/** One type of check. `Options` is what its `keys` parse to. */
export interface Checker<Options = object> {
  /** The config keys of this type. The schemas must accept their own output, because a probe is sent parsed options. */
  keys(baseDir: BaseDir): z.ZodRawShape;
  /** Set for a type that is not polled: where its results come from. */
  fedBy?: 'nothing' | 'pings' | 'alerts' | 'members';
  /**
   * Set for a type that asks a source of signals about the service, and not the service itself. The time that such a
   * check takes is not the service's latency, and its timeout is no data.
   */
  asksSource?: true;
  /** Overrides `scheduler.interval` for this type. */
  defaultIntervalMs?: number;
  /** Set for a type that cannot run on a probe. Only such a type may return `findings`. */
  onlyOnHub?: true;
  /**
   * Set for a type that needs the cursor of its last stored result. A result's `findings` are stored together with its
   * cursor, or not at all.
   */
  keepsCursor?: true;
  /** Whether a check with these options can find a partial outage. */
  mayBePartial?(options: Options): boolean;
  /** Whether a check with these options can return a `measure` that is fit to show as the target's value. */
  findsValue?(options: Options): boolean;
  /** Rules that span several keys. */
  validate?(options: Options, report: Report): void;
  /** Reports options that are valid, but will not work as the operator expects. */
  warn?(options: Options, report: Report): void;
  /** The address that the check connects to, without secrets. A renamed target is recognised by its address. */
  address(options: Options): string;
  /** Secrets in the options that cannot be recognised by the name of their key. */
  secrets?(options: Options): string[];
  /** Replaces file paths outside the `tls` key with the files' contents, so that the options can be sent to a probe. */
  withoutPaths?(options: Options): Options;
  /** Loads the driver, or waits for a rate limit. Runs before the clock starts, so it never counts as latency. */
  load?(options: Options): Promise<unknown> | undefined;
  /**
   * Performs one check. Resolves to a `Pass`, or just its detail, if the target passes, and throws otherwise.
   * `deadline` must own everything that the check opens. Put text from the target at the end of a reason, and do not
   * shorten it: `runCheck` masks secrets first, and shortens the reason afterwards.
   */
  probe(options: Options, deadline: Deadline, context: ProbeContext): Promise<string | Pass>;
}
