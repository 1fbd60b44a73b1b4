import type { IncidentItem, Paged } from '@/lib/domain/views/console-types';
import { incidentPage } from '@/lib/domain/views/incidents';
import { incidentItem } from '@/lib/routes/console/rows';
import { beforeOf, type Screen } from '@/lib/routes/console/screen';

export interface IncidentsView extends Paged {
  incidents: IncidentItem[];
}

const INCIDENTS_PER_PAGE = 25;

export const screen: Screen<IncidentsView> = {
  role: 'viewer',
  tab: { name: 'Incidents', position: 20 },
  load(reader, context) {
    const { page, older } = incidentPage(reader, INCIDENTS_PER_PAGE, beforeOf(context));
    return { incidents: page.map((incident) => incidentItem(reader, incident)), older };
  },
};
