import { isImpact } from '@/lib/base/core/levels';
import type { Impact } from '@/lib/base/core/types';
import { parseBody, REQUESTS } from '@/lib/domain/admin/requests';
import { IMPACT_FIELD, type Choices } from '@/lib/domain/views/console-types';
import type { StatusReader } from '@/lib/domain/views/reader';
import { afterPosting, failingServiceIds, impactsIn } from '@/lib/routes/console/posting';
import { choicesOf, timeField } from '@/lib/routes/console/rows';
import { field, type ActionResult, type Screen, type ScreenContext } from '@/lib/routes/console/screen';
import { postingActions } from '@/lib/routes/console/submitting';

export interface DeclareView {
  templates: string[];
  initial: { title: string; message: string; targets: [id: string, impact: Impact][] };
  choices: Choices;
}

/** Preselects the target in `?target=`, which the "Declare" link beside a failing target sets. */
function failingOf(reader: StatusReader, id: string | null): Record<string, Impact> {
  const service = reader.find(id ?? '');
  return service ? { [service.target.id]: isImpact(service.status) ? service.status : 'down' } : {};
}

/** Fills in what the user has not typed. The words of the template that was used before are not the user's. */
async function withTemplate({ adminService, query, formValues }: ScreenContext): Promise<ActionResult> {
  const { templates } = adminService.site.config.incidents;
  const [template, last] = [query.get('template'), field(formValues, 'last_template')].map((wanted) =>
    templates.find(({ name }) => name === wanted),
  );
  const textOf = (key: 'title' | 'message'): string[] => {
    const typed = field(formValues, key)?.replaceAll('\r\n', '\n');
    return [typed && typed !== last?.[key]?.trim() ? typed : (template?.[key] ?? '')];
  };
  const chosen = Object.entries(impactsIn(formValues)).filter(
    ([id, impact]) => last?.targets?.[id] !== impact,
  );
  const impacts = [
    ...Object.keys(last?.targets ?? {}).map((id) => [id, 'none']),
    ...Object.entries(template?.targets ?? {}),
    ...chosen,
  ].map(([id, impact = '']): [string, string[]] => [IMPACT_FIELD + id, [impact]]);
  const words = { title: textOf('title'), message: textOf('message'), last_template: [template?.name ?? ''] };
  return { again: { ...formValues, ...Object.fromEntries(impacts), ...words } };
}

const posting = postingActions((context, draft) => {
  const { formValues } = context;
  const status = field(formValues, 'status');
  const resolved_at = timeField(context, 'resolved_at');
  const input = parseBody(REQUESTS.NewIncident, {
    title: field(formValues, 'title'),
    message: field(formValues, 'message'),
    targets: impactsIn(formValues),
    // An end time means that the incident is over, whatever the status field was left at.
    status: resolved_at && status !== 'postmortem' ? 'resolved' : status,
    started_at: timeField(context, 'started_at'),
    resolved_at,
    pages: formValues.pages,
    draft,
    separate: field(formValues, 'separate') !== undefined,
    notify: field(formValues, resolved_at ? 'notify_past' : 'notify') !== undefined,
  });
  return { posting: { kind: 'incident', input }, done: afterPosting(context) };
});

export const screen: Screen<DeclareView> = {
  role: 'editor',
  load(reader, { formValues, query }) {
    const { templates } = reader.config.incidents;
    const {
      title = '',
      message = '',
      targets = failingOf(reader, query.get('target')),
    } = templates.find(({ name }) => name === query.get('template')) ?? {};
    return {
      templates: templates.map(({ name }) => name),
      initial: { title, message, targets: Object.entries(targets) },
      choices: choicesOf(reader, [...Object.keys(targets), ...failingServiceIds(formValues)]),
    };
  },
  actions: { ...posting, template: withTemplate },
};
