import type { z } from 'zod';
import { messageOf } from '@/lib/base/core/errors';
import type { OptionsOf } from '@/lib/base/fields/section';
import { Failure } from '@/lib/io/net/failure';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { assertRole, evaluateRedis, expectRoleKey } from './db/redis-health';
import { redisKeys, redisServerOf, redisTarget, withRedis } from './db/redis-session';
import { withCertificateWatch } from './shared/certificate-watch';

const keys = (baseDir: BaseDir) =>
  ({ ...redisKeys(baseDir), expect_role: expectRoleKey() }) satisfies z.ZodRawShape;

export const redis = withCertificateWatch<OptionsOf<typeof keys>>({
  ...redisTarget,
  keys,

  probe(options, deadline) {
    const server = redisServerOf(options);
    const role = options.expect_role;
    return withRedis(server, deadline, async (client) => {
      const pong = await client.call('PING');
      if (pong !== 'PONG')
        throw new Failure(`Expected PONG from Redis. Check the port. It said: ${messageOf(pong)}`);
      await assertRole(client, role);
      return { detail: role ? `PONG from a ${role}` : 'PONG', degraded: await evaluateRedis(client, server) };
    });
  },
});
