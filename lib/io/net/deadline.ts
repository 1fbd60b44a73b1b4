import type { TLSSocket } from 'node:tls';
import { writeDuration } from '@/lib/base/core/duration';
import { Failure } from './failure';
import type { TlsSettings } from './tls/settings';

interface Destroyable {
  destroy(): unknown;
}

export type IpFamily = 0 | 4 | 6;

/** How a name is looked up. `resolver` is a DNS server to ask in place of the system's. */
export interface Lookup {
  family?: IpFamily | undefined;
  resolver?: string | undefined;
}

export class Timeout extends Failure {}

/** One time limit for a whole operation, such as a check. Also owns everything that the operation opens. */
export class Deadline {
  /** Completes "Timed out waiting for …". */
  waitingFor = 'an answer';
  /** A prefix for the reason of a timeout, in an operation of several steps. */
  stage: string | undefined;
  /** Reported in place of a Timeout. Set while we wait for something whose delay says nothing about the target. */
  onTimeout: Failure | undefined;
  /** Called after each TLS handshake. */
  onHandshake: ((socket: TLSSocket, host: string, settings: TlsSettings) => void) | undefined;
  /** How this operation looks up host names, unless a connection overrides it. */
  lookup: Lookup = {};
  /** Every connection to `host`, which is in ASCII, goes to `address`, without a lookup. */
  pinned: { host: string; address: string } | undefined;
  /** Called when the time is up, in place of failing the operation. The operation must then settle without waiting. */
  onExpiry: (() => void) | undefined;
  private resources: Destroyable[] | null = [];

  constructor(
    private readonly timeoutMs: number,
    private readonly endsAt = performance.now() + timeoutMs,
  ) {}

  /** A deadline for one of several things that run side by side. It ends with this one at the latest. */
  branch(): Deadline {
    const branch = new Deadline(this.timeoutMs, this.endsAt);
    this.own({ destroy: () => branch.end() });
    return branch;
  }

  /** What to report if the time is up now. */
  timeoutFailure(): Failure {
    const { stage, onTimeout, waitingFor } = this;
    const reason =
      onTimeout?.message ?? `Timed out after ${writeDuration(this.timeoutMs)} waiting for ${waitingFor}.`;
    const staged = stage ? `${stage} ${reason}` : reason;
    return onTimeout
      ? new Failure(staged, { status: onTimeout.status, ...onTimeout.findings })
      : new Timeout(staged);
  }

  remainingMs(): number {
    return this.resources ? Math.max(0, this.endsAt - performance.now()) : 0;
  }

  /** Destroys `resource` when the operation ends. If it has already ended, also throws, which stops late work. */
  own<Owned extends Destroyable>(resource: Owned): Owned {
    if (this.resources) {
      this.resources.push(resource);
      return resource;
    }
    resource.destroy();
    throw new Failure('The deadline has passed.');
  }

  end(): void {
    const resources = this.resources ?? [];
    this.resources = null;
    for (const resource of resources.reverse()) resource.destroy();
  }
}

export async function withDeadline<Value>(
  timeoutMs: number,
  work: (deadline: Deadline) => Promise<Value>,
): Promise<Value> {
  const deadline = new Deadline(timeoutMs);
  const expiry = new Promise<never>((_, reject) => {
    const timer = setTimeout(() => {
      if (deadline.onExpiry) deadline.onExpiry();
      else reject(deadline.timeoutFailure());
    }, timeoutMs);
    deadline.own({ destroy: () => clearTimeout(timer) });
  });
  try {
    return await Promise.race([work(deadline), expiry]);
  } finally {
    deadline.end();
  }
}
