import type { z } from 'zod';
import { messageOf } from '@/lib/core/errors';
import { formatAddress } from '@/lib/schema/address';
import { checkedText, choice, integer, rawText } from '@/lib/schema/fields';
import type { BaseDir, Checker, OptionsOf } from './checker';
import { Failure } from './net/failure';
import { loadRedis, parseRedisAddress, withRedis } from './net/redis-session';
import { tlsKey } from './net/tls';

const keys = (baseDir: BaseDir) =>
  ({
    addr: checkedText(parseRedisAddress),
    username: rawText().optional(),
    password: rawText().optional(),
    db: integer(0, 2 ** 31 - 1).optional(),
    expect_role: choice(['master', 'replica'], { primary: 'master', slave: 'replica' }).optional(),
    tls: tlsKey(baseDir),
  }) satisfies z.ZodRawShape;

export const redis: Checker<OptionsOf<typeof keys>> = {
  keys,
  load: loadRedis,
  address: ({ addr }) => formatAddress(parseRedisAddress(addr)),

  validate({ addr, tls }, report) {
    if (tls === false && parseRedisAddress(addr).tls) report('tls', 'cannot be off for a rediss:// address.');
  },

  probe(options, deadline) {
    const written = parseRedisAddress(options.addr);
    const server = {
      ...written,
      username: options.username || written.username,
      password: options.password || written.password,
      db: options.db ?? written.db,
      tls: options.tls || written.tls,
    };
    return withRedis(server, deadline, async (client) => {
      const pong = await client.call('PING');
      if (pong !== 'PONG') throw new Failure(`Expected PONG from Redis, but got: ${messageOf(pong)}`);
      if (!options.expect_role) return 'PONG';
      const [reported] = await client.role();
      const role = reported === 'slave' ? 'replica' : String(reported);
      if (role !== options.expect_role)
        throw new Failure(`Expected a ${options.expect_role}, but it is a ${role}.`);
      return `PONG from a ${role}`;
    });
  },
};
