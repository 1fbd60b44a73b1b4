// The public JSON of hosted status pages, each read into one shape.
import * as z from 'zod';
import { nullableList } from '@/lib/config/fields/nullable-list';

export type VendorState = 'up' | 'maintenance' | 'degraded' | 'down';

export interface VendorComponent {
  name: string;
  group: string | undefined;
  /** Undefined for a word that we do not know. */
  state: VendorState | undefined;
}

export interface VendorPage {
  state: VendorState | undefined;
  /** The open ones. `components` is empty where the page does not say. */
  incidents: { name: string; components: string[]; state: VendorState | undefined }[];
  components: VendorComponent[];
  /** Beside the file that was read, if the components are in a file of their own. */
  componentsPath?: string;
}

/** The words of all formats, in lower case and without underscores. */
const WORDS: Record<VendorState, string[]> = {
  up: ['none', 'operational', 'up'],
  maintenance: ['maintenance', 'undermaintenance'],
  degraded: ['minor', 'degraded', 'degradedperformance', 'partialoutage', 'minoroutage', 'hasissues'],
  down: ['major', 'critical', 'majoroutage', 'fulloutage', 'downtime'],
};

const state = z.string().transform((written) => {
  const word = written.toLowerCase().replaceAll('_', '');
  return (Object.keys(WORDS) as VendorState[]).find((each) => WORDS[each].includes(word));
});
const named = z.object({ name: z.string() });

const atlassian = z
  .object({
    status: z.object({ indicator: state }),
    components: nullableList(named.extend({ id: z.string(), status: state, group_id: z.string().nullish() })),
    incidents: nullableList(
      named.extend({ status: z.string(), impact: state.catch(undefined), components: nullableList(named) }),
    ),
  })
  .transform(({ status, components, incidents }): VendorPage => {
    const names = new Map(components.map(({ id, name }) => [id, name]));
    return {
      state: status.indicator,
      components: components.map(({ name, status: own, group_id }) => ({
        name,
        state: own,
        group: names.get(group_id ?? ''),
      })),
      incidents: incidents
        .filter((incident) => incident.status !== 'resolved' && incident.status !== 'postmortem')
        .map(({ name, impact, components: affected }) => ({
          name,
          state: impact,
          components: affected.map((each) => each.name),
        })),
    };
  });

const instatus = z
  .object({
    page: z.object({ status: state }),
    activeIncidents: nullableList(named.extend({ impact: state.catch(undefined) })),
  })
  .transform(({ page, activeIncidents }): VendorPage => ({
    // Its HASISSUES does not say how bad they are.
    state: activeIncidents.some((incident) => incident.impact === 'down') ? 'down' : page.status,
    incidents: activeIncidents.map(({ name, impact }) => ({ name, state: impact, components: [] })),
    components: [],
    componentsPath: 'v2/components.json',
  }));

const instatusComponent = named.extend({ status: state, group: named.nullish().catch(undefined) });
const instatusList = z.array(instatusComponent.extend({ children: nullableList(instatusComponent) }));

export const instatusComponents = z
  .union([instatusList, z.object({ components: instatusList }).transform(({ components }) => components)])
  .transform((all): VendorComponent[] =>
    all.flatMap(({ name, status, group, children }) => [
      { name, state: status, group: group?.name },
      ...children.map((child) => ({ name: child.name, state: child.status, group: name })),
    ]),
  );

const betterStack = z
  .object({
    data: z.object({ attributes: z.object({ aggregate_state: state }) }),
    included: nullableList(
      z.object({
        attributes: z
          .object({ public_name: z.string(), status: state, title: z.string(), aggregate_state: state })
          .partial()
          .catch({}),
      }),
    ),
  })
  .transform(({ data, included }): VendorPage => ({
    state: data.attributes.aggregate_state,
    components: included.flatMap(({ attributes: { public_name, status } }) =>
      public_name ? { name: public_name, state: status, group: undefined } : [],
    ),
    incidents: included.flatMap(({ attributes: { title, aggregate_state } }) =>
      title && (aggregate_state === 'down' || aggregate_state === 'degraded')
        ? { name: title, state: aggregate_state, components: [] }
        : [],
    ),
  }));

export const vendorPage = z.union([atlassian, instatus, betterStack]);

/** Where each format is, under the page's address. */
export const VENDOR_PATHS = ['api/v2/summary.json', 'summary.json', 'index.json'];
