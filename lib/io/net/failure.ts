import { codeOf, messageOf } from '@/lib/base/core/errors';
import type { Observations } from '@/lib/base/core/types';
import { tlsReason } from './tls/reasons';

type FailureObservations = Observations & { detail?: string | undefined };

type FailureStatus = 'down' | 'partial' | 'unknown';

/** A check that did not pass. Its message is the reason. */
export class Failure extends Error {
  readonly status: FailureStatus;
  readonly findings: FailureObservations;

  constructor(
    reason: string,
    { status = 'down', ...findings }: FailureObservations & { status?: FailureStatus } = {},
  ) {
    super(reason);
    this.status = status;
    this.findings = findings;
  }
}

/** No connection was established, so nothing was sent. */
export class ConnectFailure extends Failure {}

const OUT_OF_FILES = 'We ran out of file descriptors. Raise the limit (LimitNOFILE, or ulimit -n).';
const OUT_OF_MEMORY = 'We ran out of memory for a connection. Free some on this machine.';

/** An error on this machine, which says nothing about the target. */
const LOCAL_ERRORS: Record<string, string> = {
  EMFILE: OUT_OF_FILES,
  ENFILE: OUT_OF_FILES,
  ENOBUFS: OUT_OF_MEMORY,
  ENOMEM: OUT_OF_MEMORY,
  EAI_MEMORY: OUT_OF_MEMORY,
};

export const CLOSED =
  'The server closed the connection without a complete answer. Check the port, and look in its log.';

export function isLocalError(error: unknown): boolean {
  return codeOf(error) in LOCAL_ERRORS;
}

/** Turns any error into a reason that an operator can act on. */
export function explain(error: unknown): Failure {
  if (error instanceof Failure) return error;
  const code = codeOf(error);
  const localReason = LOCAL_ERRORS[code];
  if (localReason) return new Failure(localReason, { status: 'unknown' });
  const isClosed = code === 'ECONNRESET' || code === 'EPIPE';
  return new Failure(
    tlsReason(error) ??
      (isClosed
        ? CLOSED
        : `The exchange with the server failed. Look in its log. The error was: ${messageOf(error)}`),
  );
}

/**
 * Like `explain`, but adds the `findings` from before the error. The error's own findings override them, and
 * `overriding` overrides both.
 */
export function explainWith(
  error: unknown,
  findings: FailureObservations,
  overriding: FailureObservations = {},
): Failure {
  const failure = explain(error);
  return new Failure(failure.message, {
    status: failure.status,
    ...findings,
    ...failure.findings,
    ...overriding,
  });
}
