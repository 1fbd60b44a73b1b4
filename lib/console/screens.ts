import { deliveries } from './deliveries';
import { declareScreen, incidentListScreen, incidentScreen } from './incidents';
import { editWindow, maintenance, plan } from './maintenance';
import { changes, subscribers } from './records';
import { reports } from './reports';
import type { Screen } from './screen';
import { overview, target } from './targets';

/** The first whose path matches is taken. */
export const SCREENS: Screen[] = [
  overview,
  target,
  incidentListScreen,
  declareScreen,
  incidentScreen,
  maintenance,
  plan,
  editWindow,
  reports,
  deliveries,
  subscribers,
  changes,
];
