// The database of Uptime Kuma 1.23 and 2.x as an import plan.
import { timeZone } from '@/lib/base/fields/values';
import {
  fileRef,
  nameGiver,
  targetEntry,
  Unsupported,
  type AddNote,
  type ImportPlan,
  type Keys,
} from '@/lib/cli/import/import-plan';
import { textOf, type SourceDatabase, type SourceRow } from '@/lib/cli/import/source';
import { checkKeys } from './check';
import { kumaHistory } from './history';
import { readNotifications } from './notifications';
import { incidentsOf, maintenanceOf, pageEntry, publishedPages, type NamesOf } from './site';

/** A monitor and the groups above it. A set, so that a cycle of parents cannot cause an endless loop. */
function lineageOf(row: SourceRow, byId: Map<unknown, SourceRow>): SourceRow[] {
  const lineage = new Set([row]);
  for (const each of lineage) lineage.add(byId.get(each.parent) ?? row);
  return [...lineage];
}

function tagReader(source: SourceDatabase): (row: SourceRow, note: AddNote) => Keys | undefined {
  const tags = source.table('tag');
  const tagged = source.table('monitor_tag');
  return (row, note) => {
    const own = new Map<string, string>();
    for (const { tag_id, value } of tagged.filter(({ monitor_id }) => monitor_id === row.id)) {
      const key = textOf(tags.find(({ id }) => id === tag_id)?.name);
      if (own.has(key)) note(`its second value for the tag "${key}" is left out`);
      else own.set(key, textOf(value));
    }
    return own.size > 0 ? Object.fromEntries(own) : undefined;
  };
}

function leftOutOf(source: SourceDatabase): string[] {
  return source
    .table('status_page')
    .flatMap(({ title, published, password, footer_text, custom_css, icon }) => {
      const label = `Status page "${textOf(title)}"`;
      if (published === 0 || password)
        return `${label}: it is not public, so it and its incidents are left out`;
      const hasCustomLook = footer_text || /:/.test(textOf(custom_css)) || (icon && icon !== '/icon.svg');
      return hasCustomLook ? `${label}: set its logo, footer and styles under "page"` : [];
    });
}

export function readKuma(source: SourceDatabase): ImportPlan {
  source.assertFrom('Uptime Kuma', {
    monitor: ['id', 'name', 'type', 'interval'],
    heartbeat: ['monitor_id', 'status', 'time', 'important', 'ping', 'msg'],
  });
  const rows = source.table('monitor');
  const proxies = source.table('proxy');
  const pages = publishedPages(source);
  const byId = new Map<unknown, SourceRow>(rows.map((row) => [row.id, row]));
  const uniqueName = nameGiver();
  const tagsOf = tagReader(source);
  // Kuma allows one name twice. The older monitor keeps it.
  const names = new Map(rows.map((row) => [row, uniqueName(textOf(row.name).trim() || `Monitor ${row.id}`)]));
  const headings = new Map(pages.flatMap((page) => [...page.headings]).reverse());
  const { channels, smtp, notifyOf } = readNotifications(source);
  const files: Record<string, string> = {};

  function keysOf(row: SourceRow, name: string, note: AddNote): Keys {
    if (row.type === 'group')
      throw new Unsupported('a group has no status of its own here. Its members are listed singly');
    const heading = headings.get(row.id);
    const isPublic = heading !== undefined;
    if (name !== textOf(row.name).trim().normalize())
      note(`it was called "${textOf(row.name)}", which is not a name of its own`);
    if (isPublic && row.description) note('its description is left out, since here visitors would see it');
    const notify = notifyOf(row.id);
    const saveFile = (kind: string, text: string): string => {
      const file = `monitor-${Number(row.id)}-${kind}.pem`;
      files[file] = text;
      return fileRef(file);
    };
    return {
      // The names of Kuma's group monitors were not shown to visitors.
      group: (heading ?? textOf(byId.get(row.parent)?.name).trim()) || undefined,
      description: (!isPublic && textOf(row.description).trim()) || undefined,
      public: isPublic,
      paused: lineageOf(row, byId).some(({ active }) => active === 0) || undefined,
      tags: tagsOf(row, note),
      ...checkKeys(row, note, {
        proxy: proxies.find(({ id, active }) => id === row.proxy_id && active),
        saveFile,
      }),
      notify,
      // Kuma alerts as soon as it counts a monitor as down.
      down_threshold: notify?.length ? '0s' : undefined,
    };
  }

  const places = new Map(
    [...new Set([...pages.flatMap((page) => [...page.headings.keys()]), ...byId.keys()])].map((id, place) => [
      id,
      place,
    ]),
  );
  const targets = [...names]
    .sort(([a], [b]) => (places.get(a.id) ?? 0) - (places.get(b.id) ?? 0))
    .map(([row, name]) =>
      targetEntry(
        name,
        (note) => keysOf(row, name, note),
        () => kumaHistory(source, row),
      ),
    );
  const namesWhere = (test: (row: SourceRow) => boolean): string[] =>
    [...names].flatMap(([row, name]) => (row.type !== 'group' && test(row) ? name : []));
  const namesOf: NamesOf = (ids) => namesWhere(({ id }) => ids.includes(id));
  const withMembers: NamesOf = (ids) =>
    namesWhere((row) => lineageOf(row, byId).some(({ id }) => ids.includes(id)));

  const [first, ...further] = pages;
  const zone = source.table('setting').find(({ key }) => key === 'serverTimezone')?.value;
  return {
    targets,
    channels,
    maintenance: maintenanceOf(source, withMembers, Date.now()),
    pages: further.map((page) => pageEntry(source, page, namesOf)),
    incidents: incidentsOf(source, pages),
    settings: {
      server: { brand_name: textOf(first?.row.title).trim().slice(0, 100) || undefined },
      page: {
        timezone: timeZone().safeParse(textOf(zone).replaceAll('"', '')).data,
        description: textOf(first?.row.description).trim() || undefined,
        show: first && further.length > 0 ? { targets: namesOf([...first.headings.keys()]) } : undefined,
      },
      notifier: { smtp },
    },
    files,
    leftOut: leftOutOf(source),
  };
}
