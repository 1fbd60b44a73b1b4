import type { z } from 'zod';
import { HOUR_MS, SECOND_MS } from '@/lib/base/core/duration';
import { section } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import { text } from '@/lib/base/fields/values';
import { programPath } from '@/lib/io/programs/find';
import { bucketKeys } from './bucket';
import type { MirrorConfig } from './publish';
import { parseListen, type ServerConfig } from './server';

const LOOPBACK = /^(localhost|127\.[\d.]+|\[?::1\]?)$/;

export const standbySection = (baseDir: string) =>
  section({
    ...bucketKeys,
    address: text()
      .refine(
        (url) => /^http:\/\/[^/?#@]+\/?$/i.test(url) && URL.canParse(url),
        "must be http://, this instance's own host and its port, as in http://10.0.0.2:8088. The instances encrypt what they send each other.",
      )
      .transform((url) => new URL(url).origin),
    takeover_after_ms: duration({ minMs: 5 * SECOND_MS, maxMs: HOUR_MS }).default(30 * SECOND_MS),
    litestream: text()
      .prefault('litestream')
      .transform((program) => programPath(program, baseDir)),
  });

export type StandbyConfig = z.output<ReturnType<typeof standbySection>>;

export function validateStandby(
  {
    standby,
    server,
    publish,
  }: { standby?: StandbyConfig | undefined; server: ServerConfig; publish: MirrorConfig[] },
  report: (path: PropertyKey[], message: string) => void,
): void {
  if (!standby) return;
  if (
    publish.some(
      (mirror) =>
        mirror.type === 's3' && mirror.bucket === standby.bucket && mirror.endpoint === standby.endpoint,
    )
  )
    report(
      ['standby', 'bucket'],
      "is a mirror's bucket, which anyone may read. The replica needs a private bucket.",
    );
  if (
    LOOPBACK.test(parseListen(server.listen).host ?? '') &&
    !LOOPBACK.test(new URL(standby.address).hostname)
  )
    report(
      ['standby', 'address'],
      `cannot be reached while server.listen is ${server.listen}. Listen on this address, or on every address with ":${parseListen(server.listen).port}".`,
    );
}
