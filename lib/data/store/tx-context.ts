import type { Config } from '@/lib/data/config/config';
import type { Store } from './store';

export interface TxContext {
  store: Store;
  config: Config;
  now: number;
}
