/** An error whose message is complete for the operator: it is printed without a stack. */
export class OperatorError extends Error {
  constructor(
    message: string,
    readonly exitCode: 1 | 2 = 1,
  ) {
    super(message);
  }
}

export function codeOf(error: unknown): string {
  const code = error instanceof Object && 'code' in error ? error.code : undefined;
  return typeof code === 'string' ? code : '';
}

/** Never returns an empty string, although the message of an AggregateError is empty. */
export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.message.trim() || codeOf(error) || error.name;
}

/** Whether the error means that the database is unusable at the moment, for any query. */
export function isStorageError(error: unknown): boolean {
  return /^SQLITE_(BUSY|LOCKED|FULL|IOERR|READONLY|CORRUPT|CANTOPEN|NOMEM|NOTADB|PROTOCOL|PERM)/.test(
    codeOf(error),
  );
}

const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'it does not exist',
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of its path is not a folder',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
};

/** Why a file operation failed, as a clause. */
export function describeFileError(error: unknown): string {
  return FILE_ERRORS[codeOf(error)] ?? messageOf(error);
}

/** A request that we refuse. `message` is complete for whoever sent it. */
export class ApiError extends Error {
  constructor(
    readonly httpStatus: number,
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }

  body(): { error: { code: string; message: string } } {
    return { error: { code: this.code, message: this.message } };
  }
}

export function notFound(what: string): ApiError {
  return new ApiError(404, 'not_found', `There is no ${what}.`);
}

export function storageFailed(error: unknown): ApiError {
  return new ApiError(
    503,
    'storage_failed',
    `Nothing was changed, since the database cannot be written: ${messageOf(error)}.`,
    { cause: error },
  );
}
