import type { Checker } from './checker';

/** For what we cannot check. It is up unless an incident or maintenance says otherwise. */
export const manual: Checker = {
  keys: () => ({}),
  fedBy: 'nothing',
  address: () => '',
  probe: () => Promise.resolve('Nothing is checked: its status comes from incidents and maintenance.'),
};
