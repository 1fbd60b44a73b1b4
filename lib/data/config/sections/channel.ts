import type { z } from 'zod';
import { SECOND_MS } from '@/lib/base/core/duration';
import { byType, section } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import { choice, text } from '@/lib/base/fields/values';
import { CHANNEL_TYPES, channelTypes, type ChannelTypeName } from '@/lib/io/channels/registry';
import type { Channel } from '@/lib/io/channels/send';

export const identityKeys = {
  name: text(100)
    .normalize()
    .regex(/^[^,\p{Cc}]+$/u, 'must be one line without a comma.'),
  type: choice(CHANNEL_TYPES, { mail: 'email', msteams: 'teams' }),
};

const commonKeys = {
  ...identityKeys,
  down_threshold_ms: duration().optional(),
  remind_every_ms: duration({ minMs: SECOND_MS }).optional(),
};

export function channelSection(
  type: ChannelTypeName,
  baseDir: string,
): z.ZodType<z.output<z.ZodObject<typeof commonKeys>>> {
  return section({ ...commonKeys, ...channelTypes[type].keys(baseDir) });
}

export function channelSchema(baseDir: string): z.ZodType<Channel> {
  return byType(commonKeys, (type) => channelSection(type, baseDir)).transform(
    ({ name, type, down_threshold_ms, remind_every_ms, ...options }) => ({
      name,
      type,
      down_threshold_ms,
      remind_every_ms,
      options,
      secrets: [],
    }),
  );
}
