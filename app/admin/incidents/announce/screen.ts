import { parseBody, REQUESTS } from '@/lib/domain/admin/requests';
import type { Choices } from '@/lib/domain/views/console-types';
import { afterPosting } from '@/lib/routes/console/posting';
import { choicesOf } from '@/lib/routes/console/rows';
import { field, type Screen } from '@/lib/routes/console/screen';
import { postingActions } from '@/lib/routes/console/submitting';

export interface AnnounceView {
  choices: Choices;
}

export const screen: Screen<AnnounceView> = {
  role: 'editor',
  load: (reader, { formValues }) => ({ choices: choicesOf(reader, formValues.about ?? []) }),
  actions: postingActions((context, draft) => {
    const { formValues } = context;
    const input = parseBody(REQUESTS.NewIncident, {
      announcement: true,
      title: field(formValues, 'title'),
      message: field(formValues, 'message'),
      about: formValues.about,
      pages: formValues.pages,
      notify: field(formValues, 'notify') !== undefined,
      draft,
    });
    return { posting: { kind: 'incident', input }, done: afterPosting(context) };
  }),
};
