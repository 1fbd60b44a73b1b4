import { parseBody, REQUESTS, type Input } from '@/lib/domain/admin/requests';
import type { Choices } from '@/lib/domain/views/console-types';
import { choicesOf, targetsIn, timeField } from '@/lib/routes/console/rows';
import { field, type Screen, type ScreenContext } from '@/lib/routes/console/screen';
import { postingActions } from '@/lib/routes/console/submitting';
import { askAboutWindow } from '@/lib/routes/console/window-questions';

export interface PlanView {
  choices: Choices;
}

function inputOf(context: ScreenContext): Input<'NewMaintenance'> {
  const { formValues } = context;
  const schedule = field(formValues, 'schedule');
  const ends_at = timeField(context, 'ends_at');
  const duration = field(formValues, 'duration');
  return parseBody(REQUESTS.NewMaintenance, {
    title: field(formValues, 'title'),
    message: field(formValues, 'message'),
    targets: targetsIn(context),
    starts_at: timeField(context, 'starts_at') ?? (schedule ? undefined : new Date().toISOString()),
    ends_at,
    duration,
    schedule,
    notify: field(formValues, 'notify') !== undefined,
  });
}

export const screen: Screen<PlanView> = {
  role: 'editor',
  load: (reader, { formValues }) => ({ choices: choicesOf(reader, formValues.targets ?? []) }),
  actions: postingActions((context, draft) => {
    const input = inputOf(context);
    return {
      posting: { kind: 'window', input: { ...input, draft } },
      ask: (change) => askAboutWindow(change, context.formValues, input),
      done: () => ({ done: 'planned', to: '/admin/maintenance' }),
    };
  }),
};
