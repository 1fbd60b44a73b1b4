// Certificates and keys. The config names their files, and a probe is sent their contents in the same keys.
import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { boundedCache } from '@/lib/base/core/cache';
import { describeFileError } from '@/lib/base/core/errors';
import { assertReadable, MAX_FILE_BYTES } from '@/lib/base/fields/values';
import { Failure } from '@/lib/io/net/failure';

/** The config file's folder. Null where no file may be named: on a probe, and in the editable file. */
export type BaseDir = string | null;

function isPem(text: string): boolean {
  return text.includes('-----BEGIN ');
}

/** An absolute path that can be read, or without a `baseDir` the PEM itself. */
export function pemSource(written: string, baseDir: BaseDir): string {
  if (baseDir === null) {
    if (isPem(written)) return written;
    throw new Error(
      'must hold the PEM itself, since a probe reads no file, and the editable file may name none.',
    );
  }
  const path = resolve(baseDir, written);
  assertReadable(path, MAX_FILE_BYTES);
  return path;
}

/** The files known to contain a certificate, by `versionOfPem`. Thousands of targets may name one large file. */
const validFiles = boundedCache<true>(64);

/** As `pemSource`, for a file that must hold a certificate. */
export function certificateSource(written: string, baseDir: BaseDir): string {
  const source = pemSource(written, baseDir);
  const version = versionOfPem(source) ?? '';
  if (!validFiles.has(version) && certificatesIn(readPem(source)).length === 0)
    throw new Error('holds no certificate. Name a PEM file that has a "BEGIN CERTIFICATE" line.');
  validFiles.set(version, true);
  return source;
}

/** A string that changes whenever the contents may have changed. Far cheaper than reading the file. */
export function versionOfPem(source: string | undefined): string | undefined {
  if (source === undefined || isPem(source)) return source;
  try {
    const { ino, size, ctimeMs } = statSync(source);
    return `${source} ${ino} ${size} ${ctimeMs}`;
  } catch {
    // `readPem` throws an error that explains why the file cannot be read.
    return readPem(source);
  }
}

export function readPem(source: string): string {
  if (isPem(source)) return source;
  let pem;
  try {
    pem = readFileSync(source, 'utf8');
  } catch (error) {
    throw new Failure(`We cannot read ${source}: ${describeFileError(error)}.`, { status: 'unknown' });
  }
  if (!isPem(pem))
    throw new Failure(
      `${source} is not a PEM file. If it is DER, convert it with "openssl x509 -inform der".`,
      { status: 'unknown' },
    );
  return pem.trim();
}

export function certificatesIn(pem: string): string[] {
  return (
    pem.match(/-----BEGIN (?:TRUSTED )?CERTIFICATE-----[^-]+-----END (?:TRUSTED )?CERTIFICATE-----/g) ?? []
  );
}
