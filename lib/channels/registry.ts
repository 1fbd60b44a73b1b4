import type { ChannelType } from './channel';
import { command } from './command';
import { discord } from './discord';
import { email } from './email';
import { ntfy } from './ntfy';
import { pagerduty } from './pagerduty';
import { slack } from './slack';
import { teams } from './teams';
import { telegram } from './telegram';
import { webhook } from './webhook';

const registry = { email, slack, discord, teams, telegram, pagerduty, ntfy, webhook, command };

export type ChannelTypeName = keyof typeof registry;
export const CHANNEL_TYPES = Object.keys(registry) as [ChannelTypeName, ...ChannelTypeName[]];
export const channelTypes: Record<ChannelTypeName, ChannelType> = registry;
