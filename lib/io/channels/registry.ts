import { apprise } from './apprise';
import type { ChannelType } from './channel';
import { command } from './command';
import { discord } from './discord';
import { email } from './email';
import { gotify } from './gotify';
import { matrix } from './matrix';
import { ntfy } from './ntfy';
import { pagerduty } from './pagerduty';
import { pushover } from './pushover';
import { slack } from './slack';
import { teams } from './teams';
import { telegram } from './telegram';
import { webhook } from './webhook';

const registry = {
  email,
  slack,
  discord,
  teams,
  telegram,
  pagerduty,
  ntfy,
  gotify,
  pushover,
  matrix,
  apprise,
  webhook,
  command,
};

export type ChannelTypeName = keyof typeof registry;
export const CHANNEL_TYPES = Object.keys(registry) as [ChannelTypeName, ...ChannelTypeName[]];
export const channelTypes: Record<ChannelTypeName, ChannelType> = registry;
