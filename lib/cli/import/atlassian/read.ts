// A page of Atlassian Statuspage as an import plan.
import * as z from 'zod';
import { DAY_MS } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import type { SubscriberKind } from '@/lib/base/core/subscribers';
import { oneLine, plural } from '@/lib/base/core/text';
import { localTime } from '@/lib/base/core/time-format';
import { isMailAddress } from '@/lib/base/fields/mail-address';
import { nullableList } from '@/lib/base/fields/nullable-list';
import { timeZone } from '@/lib/base/fields/values';
import { nameGiver, targetEntry, type ImportPlan, type Records } from '@/lib/cli/import/import-plan';
import { refusal } from '@/lib/cli/import/yaml-file';
import { readHookUrl } from '@/lib/domain/subscribers/address';
import { AtlassianClient, type ClientOptions } from './client';
import { incidentShape, pastIncident, pastWindow, time, type Incident, type NamesOf } from './incidents';

/** The public API lists only this many of the latest incidents. */
const PUBLIC_LIMIT = 50;

const named = z.object({ id: z.string(), name: z.string() });
const componentShape = named.extend({
  description: z.string().nullish(),
  status: z.string().nullish(),
  position: z.number().catch(0),
  group: z.boolean().nullish(),
  group_id: z.string().nullish(),
  only_show_if_degraded: z.boolean().nullish(),
  created_at: time,
  start_date: z.string().nullish(),
});
const summaryShape = z.object({
  page: named.extend({ url: z.string().nullish(), time_zone: z.string().nullish() }),
  components: nullableList(componentShape),
  incidents: nullableList(incidentShape),
  scheduled_maintenances: nullableList(incidentShape),
});
const subscriberShape = z.object({
  id: z.string(),
  mode: z.string(),
  email: z.string().nullish(),
  endpoint: z.string().nullish(),
  quarantined_at: z.string().nullish(),
  components: nullableList(z.union([z.string(), z.object({ id: z.string() }).transform(({ id }) => id)])),
});

type Component = z.output<typeof componentShape>;
type Subscriber = z.output<typeof subscriberShape>;

/** The components in the page's order, each with its group's name and a unique name. */
function servicesOf(components: Component[]): (Component & { groupName: string | undefined })[] {
  const groups = new Map(components.filter(({ group }) => group).map((group) => [group.id, group]));
  const placeOf = ({ group_id, position }: Component): number =>
    groups.get(group_id ?? '')?.position ?? position;
  const own = components
    .filter(({ group }) => !group)
    .sort((a, b) => placeOf(a) - placeOf(b) || a.position - b.position);
  const byName = groupBy(own, ({ name }) => name);
  const uniqueName = nameGiver();
  return own.map((component) => {
    const groupName = groups.get(component.group_id ?? '')?.name;
    const isRepeated = (byName.get(component.name)?.length ?? 0) > 1;
    return {
      ...component,
      groupName,
      name: uniqueName(isRepeated && groupName ? `${component.name} (${groupName})` : component.name),
    };
  });
}

/** Atlassian's Slack subscribers use its own app, and have no address that we could post to. */
const KINDS: Partial<Record<string, SubscriberKind>> = {
  email: 'email',
  webhook: 'webhook',
  teams: 'teams',
  slack: 'slack',
};

function subscribersOf(
  all: Subscriber[],
  namesOf: NamesOf,
  serviceCount: number,
): { subscribers: Records['subscribers']; others: number } {
  const subscribers = all.flatMap(({ mode, email, endpoint, quarantined_at, components }) => {
    const address = email?.trim().toLowerCase() ?? '';
    const names = [...new Set(components.flatMap(namesOf))];
    const kind = KINDS[mode];
    const url = kind === 'email' ? '' : readHookUrl(endpoint ?? '');
    if (
      !kind ||
      url === null ||
      quarantined_at ||
      !isMailAddress(address) ||
      (components.length > 0 && names.length === 0)
    )
      return [];
    return {
      email: address,
      kind,
      url,
      names: components.length === 0 || names.length === serviceCount ? null : names,
    };
  });
  return { subscribers, others: all.length - subscribers.length };
}

export async function readAtlassian(address: string, options: ClientOptions): Promise<ImportPlan> {
  const written = address.includes('://') ? address : `https://${address}`;
  if (!/^https?:/i.test(written) || !URL.canParse(written))
    throw refusal(address, 'it is not the address of a page, such as https://status.example.com');
  const base = `${written.replace(/\/api\/v2.*|[?#].*/, '').replace(/\/+$/, '')}/api/v2`;
  const client = new AtlassianClient(options);
  const { page, ...summary } = await client.get(`${base}/summary.json`, summaryShape);
  let { components } = summary;
  let listed: Incident[] = [];
  let sourceSubscribers: Subscriber[] = [];
  let knownFrom = 0;
  if (options.apiKey) {
    const path = `pages/${encodeURIComponent(page.id)}`;
    const groups = await client.list(`${path}/component-groups`, componentShape, { sizeKey: 'per_page' });
    const all = [
      ...components,
      ...(await client.list(`${path}/components`, componentShape, { sizeKey: 'per_page' })),
      ...groups.map((group) => ({ ...group, group: true })),
    ];
    components = [...new Map(all.map((each) => [each.id, each])).values()];
    listed = await client.list(`${path}/incidents`, incidentShape, { sizeKey: 'limit' });
    sourceSubscribers = await client.list(`${path}/subscribers`, subscriberShape, {
      sizeKey: 'limit',
      firstPage: 0,
      query: 'state=active&',
    });
  } else {
    ({ incidents: listed } = await client.get(
      `${base}/incidents.json`,
      z.object({ incidents: z.array(incidentShape) }),
    ));
    // The list may be cut off, so we cannot assume that services were up before its oldest incident.
    if (listed.length >= PUBLIC_LIMIT)
      knownFrom = Math.min(...listed.map(({ created_at }) => created_at)) + DAY_MS;
  }
  const { scheduled_maintenances } = await client.get(
    `${base}/scheduled-maintenances.json`,
    z.object({ scheduled_maintenances: z.array(incidentShape) }),
  );
  const all = [
    ...new Map(
      [...summary.incidents, ...summary.scheduled_maintenances, ...scheduled_maintenances, ...listed].map(
        (each) => [each.id, each],
      ),
    ).values(),
  ];

  const services = servicesOf(components);
  const zone = timeZone().safeParse(page.time_zone).data ?? 'UTC';
  const namesOf: NamesOf = (id) =>
    services.filter((service) => service.id === id || service.group_id === id).map(({ name }) => name);
  const planned = all
    .filter(({ scheduled_for }) => scheduled_for)
    .map((incident) => ({ incident, window: pastWindow(incident, namesOf) }));
  const withoutWindow = planned.flatMap(({ incident, window }) => (window ? [] : incident));
  const incidents = [
    ...all.filter(({ scheduled_for }) => !scheduled_for),
    ...withoutWindow.filter(({ status }) => status === 'completed'),
  ].map((each) => pastIncident(each, namesOf));
  const affected = new Set(
    incidents.flatMap(({ impacts }) => impacts.flatMap(({ name, to }) => (to === null ? name : []))),
  );
  const { subscribers, others } = subscribersOf(sourceSubscribers, namesOf, services.length);

  const targets = services.map(
    ({ name, groupName, description, status, only_show_if_degraded, start_date, created_at }) =>
      targetEntry(name, (note) => {
        if (only_show_if_degraded) note('it is always shown here, not only when it has trouble');
        if (/outage|degraded/.test(status ?? '') && !affected.has(name))
          note(`it is ${status} there without an incident, and up here until you declare one`);
        const since = [
          start_date?.slice(0, 10) ?? localTime(created_at, zone).date,
          localTime(knownFrom, zone).date,
        ]
          .sort()
          .at(-1);
        return { type: 'manual', group: groupName, description: description?.trim() || undefined, since };
      }),
  );
  return {
    targets,
    settings: {
      server: {
        brand_name: oneLine(page.name, 100),
        public_url: /\.statuspage\.io/.test(page.url ?? '') ? undefined : (page.url ?? undefined),
      },
      page: { timezone: zone },
    },
    incidents,
    windows: planned.flatMap(({ window }) => window ?? []),
    subscribers,
    notes: [
      'a maintenance window has its first message only',
      ...(subscribers.length > 0
        ? ['subscribers get updates once you set notifier.smtp and subscribers.enabled']
        : []),
    ],
    leftOut: [
      ...withoutWindow
        .filter(({ status }) => status !== 'completed')
        .map(({ name }) => `Maintenance "${name}": it names no component, or no time`),
      ...(knownFrom > 0
        ? [`Incidents before the latest ${PUBLIC_LIMIT}: set ATLASSIAN_API_KEY to bring them`]
        : []),
      ...(options.apiKey ? [] : ['Subscribers: set ATLASSIAN_API_KEY to bring them']),
      ...(others > 0
        ? [
            `${plural(others, 'subscriber')}: they have no mail address or webhook, are quarantined, or follow only components that are gone`,
          ]
        : []),
      'The logo and the colours: set them under "page"',
    ],
  };
}
