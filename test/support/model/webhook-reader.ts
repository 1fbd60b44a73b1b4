// A subscriber's own webhook. It reads only the JSON, as a receiver that was written for Atlassian Statuspage does.
import { demand, HEARING } from './fault';
import { Reader } from './reader';
import { stemsIn } from './setup';

const ENDS = ['resolved', 'postmortem', 'completed'];
const FAILING = ['degraded_performance', 'partial_outage', 'major_outage'];

export class WebhookReader extends Reader {
  /** The body as `Audiences.checkMail` and `hear` take a mail. */
  read(whole) {
    const { incident, component, component_update } = JSON.parse(whole);
    const isOver = ENDS.includes(incident?.status);
    const says = new Map();
    const [stem] = stemsIn(component?.id ?? '');
    if (FAILING.includes(component_update?.new_status)) says.set(stem, 'failing');
    if (component_update?.new_status === 'operational') says.set(stem, 'working');
    if (incident && !isOver && !incident.scheduled_for)
      for (const each of stemsIn(JSON.stringify(incident.components))) says.set(each, 'failing');
    demand(
      !incident || (incident.resolved_at !== null) === isOver,
      HEARING,
      () => `${this.name} got an incident whose status does not fit its end: ${whole}`,
    );
    const [{ body = '' } = {}] = incident?.incident_updates ?? [];
    return {
      whole,
      says,
      facts: {},
      thread: 'all',
      summary: incident ? `${incident.status}: ${incident.name} | ${body}` : JSON.stringify(component_update),
      isLastWord: isOver,
      unreported: stemsIn(/no longer report on [^.]*/.exec(body)?.[0] ?? ''),
    };
  }

  /** The format cannot say that a service is paused or no longer reported, so a belief that it fails may stay. */
  checkBeliefs(now, elapsedMs) {
    for (const stem of this.failingIn.keys()) this.unsure.add(stem);
    super.checkBeliefs(now, elapsedMs);
  }
}
