// The public JSON of hosted status pages, each read into one shape.
import * as z from 'zod';
import { nullableList } from '@/lib/base/fields/nullable-list';

export type VendorState = 'up' | 'maintenance' | 'degraded' | 'down';

export interface VendorComponent {
  name: string;
  group: string | undefined;
  /** Undefined for a word that we do not know. */
  state: VendorState | undefined;
}

export interface VendorPage {
  state: VendorState | undefined;
  /** The open incidents. `components` is empty if the page does not list the affected ones. */
  incidents: { name: string; components: string[]; state: VendorState | undefined }[];
  components: VendorComponent[];
  /** Where the whole list of components may be, beside the file that was read. */
  componentsPaths?: string[];
  /** A partial outage: the page counts as down if a component is down, and as degraded otherwise. */
  isPartlyDown?: boolean;
}

/** The words of all formats, in lower case and without underscores. */
const WORDS: Record<VendorState, string[]> = {
  up: ['none', 'operational', 'up'],
  maintenance: ['maintenance', 'undermaintenance'],
  degraded: [
    'minor',
    'major',
    'degraded',
    'degradedperformance',
    'partialoutage',
    'minoroutage',
    'hasissues',
  ],
  down: ['critical', 'majoroutage', 'fulloutage', 'downtime'],
};

const state = z.string().transform((written) => {
  const word = written.toLowerCase().replaceAll('_', '');
  return (Object.keys(WORDS) as VendorState[]).find((each) => WORDS[each].includes(word));
});
const named = z.object({ name: z.string() });

const atlassianComponents = nullableList(
  named.extend({ id: z.string(), status: state, group_id: z.string().nullish() }),
).transform((components): VendorComponent[] => {
  const names = new Map(components.map(({ id, name }) => [id, name]));
  return components.map(({ name, status, group_id }) => ({
    name,
    state: status,
    group: names.get(group_id ?? ''),
  }));
});

const atlassian = z
  .object({
    status: z.object({ indicator: z.string() }),
    components: atlassianComponents,
    incidents: nullableList(
      named.extend({ status: z.string(), impact: state.catch(undefined), components: nullableList(named) }),
    ),
  })
  .transform(({ status, components, incidents }): VendorPage => {
    return {
      state: state.parse(status.indicator),
      // At Atlassian, "major" is a partial outage.
      isPartlyDown: status.indicator.toLowerCase() === 'major',
      components,
      componentsPaths: ['components.json'],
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
    // Instatus's HASISSUES status does not say how severe the issues are.
    state: activeIncidents.some((incident) => incident.impact === 'down') ? 'down' : page.status,
    incidents: activeIncidents.map(({ name, impact }) => ({ name, state: impact, components: [] })),
    components: [],
    // Instatus serves its summary at the root, and also under api/v2.
    componentsPaths: ['v2/components.json', 'components.json', '../../v2/components.json'],
  }));

const instatusComponent = named.extend({ status: state, group: named.nullish().catch(undefined) });
const instatusList = z.array(instatusComponent.extend({ children: nullableList(instatusComponent) }));

const instatusComponents = z
  .union([instatusList, z.object({ components: instatusList }).transform(({ components }) => components)])
  .transform((all): VendorComponent[] =>
    all.flatMap(({ name, status, group, children }) => [
      { name, state: status, group: group?.name },
      ...children.map((child) => ({ name: child.name, state: child.status, group: name })),
    ]),
  );

/** The flat list of Atlassian's format, or Instatus's, which may be nested. */
export const componentList = z.union([
  z
    .object({
      components: z.array(
        z.looseObject({ id: z.string(), group: z.boolean().nullish(), children: z.undefined().optional() }),
      ),
    })
    .transform(({ components }): unknown => components)
    .pipe(atlassianComponents),
  instatusComponents,
]);

const betterStack = z
  .object({
    data: z.object({ attributes: z.object({ aggregate_state: state }) }),
    included: nullableList(
      z.object({
        id: z.coerce.string().optional(),
        type: z.string().optional(),
        attributes: z
          .object({
            name: z.string(),
            status_page_section_id: z.coerce.string(),
            public_name: z.string(),
            status: state,
            title: z.string(),
            aggregate_state: state,
          })
          .partial()
          .catch({}),
      }),
    ),
  })
  .transform(({ data, included }): VendorPage => ({
    state: data.attributes.aggregate_state,
    components: included.flatMap(
      ({ attributes: { public_name, status, status_page_section_id: sectionId } }) => {
        const section = included.find(({ id, type }) => type === 'status_page_section' && id === sectionId);
        return public_name
          ? { name: public_name, state: status, group: section?.attributes.name || undefined }
          : [];
      },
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
