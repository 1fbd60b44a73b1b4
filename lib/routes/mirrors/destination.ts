export interface PublishedFile {
  type: string;
  body: Buffer;
  cacheControl: string;
}

/**
 * Where a mirror's files go. Paths are relative, with slashes. Error messages can be shown to the operator as they are.
 */
export interface Destination {
  /** How many calls may run at once. */
  concurrency: number;
  /** Undefined if there is no such file. */
  read(path: string): Promise<string | undefined>;
  has(path: string): Promise<boolean>;
  /** A reader gets the old file or the new one, and never a part. */
  write(path: string, file: PublishedFile): Promise<void>;
  remove(path: string): Promise<void>;
}
