import { composed } from '@/lib/base/core/text';
import { hintFor } from '@/lib/base/fields/suggest';
import type { Config } from '@/lib/data/config/config';
import { invalid, type Input } from '@/lib/domain/admin/requests';

type NewIncident = Input<'NewIncident'>;
type Filled = 'title' | 'message' | 'targets';
export type FilledIncident = NewIncident & { [Key in Filled]: NonNullable<NewIncident[Key]> };

/** Fills the fields that the request leaves out from the template that it names. */
export function withTemplate({ incidents: { templates } }: Config, input: NewIncident): FilledIncident {
  const name = input.template && composed(input.template);
  const template = templates.find((each) => each.name === name);
  if (name && !template) {
    const hint =
      templates.length > 0
        ? hintFor(
            name,
            templates.map((each) => each.name),
          )
        : 'Add it under incidents.templates.';
    throw invalid('template', `is not the name of a template. ${hint}`);
  }
  const { title = template?.title, message = template?.message, targets = template?.targets } = input;
  if (title === undefined) throw invalid('title', 'is required.');
  if (message === undefined) throw invalid('message', 'is required.');
  const filled = { ...input, template: undefined, title, message };
  if (input.announcement) return { ...filled, targets: targets ?? {} };
  if (input.about) throw invalid('about', 'is only for an announcement. Give an incident "targets".');
  if (targets === undefined) throw invalid('targets', 'is required.');
  if (Object.keys(targets).length === 0) throw invalid('targets', 'must name at least one target.');
  return { ...filled, targets };
}
