import { resolve } from 'node:path';
import * as z from 'zod';
import { DAY_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { byType, section } from '@/lib/base/fields/section';
import { hintFor } from '@/lib/base/fields/suggest';
import { duration } from '@/lib/base/fields/time';
import { choice, httpUrl, text } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';
import { bucketKeys } from './bucket';
import type { WrittenPage } from './pages';
import { requiresLogin, type ServerConfig } from './server';

const MAX_MIRRORS = 100;

const commonKeys = {
  page: text(40).default(DEFAULT_PAGE),
  public_url: httpUrl()
    .refine((url) => !/[?#@]/.test(url), 'must have no login, query or fragment.')
    .transform((url) => new URL(url).href.replace(/\/+$/, ''))
    .optional(),
  refresh_ms: duration({ minMs: SECOND_MS, maxMs: DAY_MS }).default(MINUTE_MS),
};

const directory = (baseDir: string) =>
  section({
    type: choice(['directory']),
    path: text().transform((path) => resolve(baseDir, path)),
    ...commonKeys,
  });

const s3 = (baseDir: string) =>
  section({
    type: choice(['s3']),
    ...bucketKeys,
    ...connectionKeys(baseDir),
    ...commonKeys,
  });

export type S3Config = z.output<ReturnType<typeof s3>>;
export type MirrorConfig = z.output<ReturnType<typeof directory>> | S3Config;

export const MIRROR_TYPES: ['directory', 's3'] = ['directory', 's3'];

export function mirrorSection(type: MirrorConfig['type'], baseDir: string): z.ZodType<MirrorConfig> {
  return type === 's3' ? s3(baseDir) : directory(baseDir);
}

export function publishSection(baseDir: string): z.ZodType<MirrorConfig[]> {
  const mirror = byType({ name: z.unknown().optional(), type: choice(MIRROR_TYPES) }, (type) =>
    mirrorSection(type, baseDir),
  );
  return z.array(mirror).max(MAX_MIRRORS, `must be at most ${MAX_MIRRORS} mirrors.`);
}

/** For messages. */
export function nameOfMirror(mirror: MirrorConfig): string {
  return mirror.type === 's3' ? `s3://${mirror.bucket}/${mirror.prefix}` : mirror.path;
}

export function validateMirrors(
  { server, pages, publish }: { server: ServerConfig; pages: WrittenPage[]; publish: MirrorConfig[] },
  report: (path: PropertyKey[], message: string) => void,
): void {
  const isPublic = new Map([
    [DEFAULT_PAGE, !requiresLogin(server)],
    ...pages.map(({ id, access }) => [id, access === 'public'] as const),
  ]);
  const places = publish.map(
    (mirror) => `${mirror.type === 's3' ? mirror.endpoint : ''} ${nameOfMirror(mirror)}`,
  );
  for (const [index, { page }] of publish.entries()) {
    if (!isPublic.has(page))
      report(
        ['publish', index, 'page'],
        `no page has the id "${page}". ${hintFor(page, [...isPublic.keys()])}`,
      );
    else if (!isPublic.get(page))
      report(
        ['publish', index],
        `cannot publish the page ${page}, which is behind a login: anyone could read the copy.`,
      );
    if (places.indexOf(places[index] ?? '') < index)
      report(['publish', index], 'is the place of another mirror. Each needs its own.');
  }
}
