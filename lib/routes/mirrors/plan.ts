// Which files a mirror has. Nothing is rendered here, so that finding out that nothing changed is cheap.
import { createHash } from 'node:crypto';
import { monthsSince } from '@/lib/base/core/calendar';
import { fileNameOf, incidentPath } from '@/lib/base/core/paths';
import { languagesOf } from '@/lib/base/i18n/languages';
import { imageExtension } from '@/lib/data/config/sections/page';
import { siteUrl } from '@/lib/data/config/sections/server';
import { brandFile } from '@/lib/domain/views/branding';
import { incidentView, listIncidents } from '@/lib/domain/views/incidents';
import { INCIDENTS_PER_PAGE } from '@/lib/domain/views/pages';
import { StatusReader } from '@/lib/domain/views/reader';
import { offeredKinds } from '@/lib/domain/views/subscribe';
import { statusRevisionOf } from '@/lib/domain/views/revision';
import { windowPage, windowsAhead, windowView, withoutRepeats } from '@/lib/domain/views/windows';

const MAX_INCIDENTS = 500;
const WINDOWS = 200;
const API = [
  '/api/v1/status',
  '/api/v1/health',
  '/api/v1/incidents',
  '/api/v1/maintenance',
  '/api/v1/openapi.json',
];

export interface PlannedFile {
  /** The file's path in the mirror. */
  path: string;
  /** The file's path and query on the live page. */
  url: string;
  language: string;
  /** A hash of the file's data. Figures that change only with time are left out. */
  stamp: string;
  /** How often the file is rewritten to update those figures. */
  refreshed: 'always' | 'often' | 'in-turn' | 'never';
}

/** What the plan needs beside the data. */
export interface PlanContext {
  /** The paths of scripts, fonts and icons. */
  staticPaths: readonly string[];
  /** The paths of Atlassian's routes. */
  v2Paths: readonly string[];
  /** Changes when every page has to be rewritten, such as after a new build. */
  stamp: string;
}

function stampOf(...parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 12);
}

function brandFiles({ config }: StatusReader): PlannedFile[] {
  const { logo, favicon, language } = config.page;
  const names = {
    logo: logo && `logo${imageExtension(logo)}`,
    favicon: favicon && `favicon${imageExtension(favicon)}`,
    'style.css': 'style.css',
  };
  return Object.entries(names).flatMap(([id, name]) => {
    const { bytes } = brandFile(config, id) ?? {};
    const stamp = bytes?.length && stampOf(Buffer.from(bytes).toString('base64'));
    return stamp
      ? { path: `brand/${name?.toLowerCase()}`, url: `/brand/${id}`, language, stamp, refreshed: 'never' }
      : [];
  });
}

/** `reader` must have the audience `public`. */
export function planMirror(reader: StatusReader, context: PlanContext): PlannedFile[] {
  const { config, services, store, now } = reader;
  const { language: defaultLanguage, timezone } = config.page;
  const brand = brandFiles(reader);
  const found = listIncidents(reader, { limit: MAX_INCIDENTS + 1 });
  const incidents = found.slice(0, MAX_INCIDENTS).map((incident) => ({
    ...incident,
    stamp: stampOf(
      incidentView(incident, 0),
      incident.updates,
      [...incident.impacts].map(([{ name }, impact]) => [name, impact]),
    ),
  }));
  const windows = [
    ...new Map(
      [...windowsAhead(reader), ...windowPage(reader, WINDOWS).page].map((each) => [each.row.id, each]),
    ).values(),
  ].map((window) => ({
    ...window,
    stamp: stampOf(
      windowView(window),
      window.status,
      window.services.map(({ name }) => name),
    ),
  }));
  const stamps = (all: readonly { stamp: string }[]): string[] => all.map(({ stamp }) => stamp);
  const shown = services.map(
    ({ target: { id, name, group, description, translations, objective, show_value } }) => [
      id,
      name,
      group,
      description,
      translations,
      objective,
      show_value,
    ],
  );
  const everyPage = stampOf(
    context.stamp,
    config.page,
    config.server.brand_name,
    siteUrl(config.server),
    config.server.auto_refresh_ms,
    stamps(brand),
  );
  // A list may reach incidents that are too old to be copied. Any change by an operator may be to one of those.
  const everyList = stampOf(everyPage, shown, found.length > MAX_INCIDENTS && store.admin.lastChangeId());
  const whole = stampOf(everyList, statusRevisionOf(reader).revision, stamps(incidents), stamps(windows));

  const files: PlannedFile[] = [...brand];
  const add = (url: string, path: string, stamp: string, refreshed: PlannedFile['refreshed']): void =>
    void files.push({ url, path, stamp, refreshed, language: defaultLanguage });
  const addTranslated: typeof add = (url, path, stamp, refreshed) => {
    add(url, path, stamp, refreshed);
    for (const language of languagesOf(config.page).slice(1))
      files.push({
        url,
        path: `${language}/${path}`,
        stamp,
        language,
        refreshed: refreshed === 'always' ? 'often' : refreshed,
      });
  };
  const addJson = (url: string, stamp: string, refreshed: PlannedFile['refreshed'], path = url): void =>
    add(url, path.slice(1).replace(/(\.json)?$/, '.json'), stamp, refreshed);

  for (const url of context.staticPaths)
    add(url, url.slice(1), url.startsWith('/_static/') ? '1' : context.stamp, 'never');
  addTranslated('/', 'index.html', whole, 'always');
  addTranslated('/history', 'history/index.html', whole, 'in-turn');
  addTranslated(
    '/incidents',
    'incidents/index.html',
    stampOf(everyList, stamps(incidents.slice(0, INCIDENTS_PER_PAGE + 1))),
    'in-turn',
  );
  addTranslated('/subscribe', 'subscribe/index.html', stampOf(everyList, offeredKinds(reader)), 'never');
  for (const path of ['feed.atom', 'maintenance.ics'])
    addTranslated(`/${path}`, path, stampOf(everyList, stamps(incidents), stamps(windows)), 'never');
  add('/badge/status.svg', 'badge/status.svg', whole, 'never');
  for (const url of [...API, ...context.v2Paths])
    addJson(url, whole, /\/(status|summary)/.test(url) ? 'often' : 'never');

  const planned = withoutRepeats(windowsAhead(reader));
  for (const service of services) {
    const id = encodeURIComponent(service.target.id);
    const name = fileNameOf(service.target.id);
    const stamp = stampOf(
      everyList,
      service.status,
      stamps(incidents.filter(({ impacts }) => impacts.has(service))),
      stamps(windows.filter((window) => window.services.includes(service) && window.status !== 'scheduled')),
    );
    const ahead = planned.filter((window) => window.services.includes(service));
    addTranslated(
      `/service/${id}`,
      `service/${name}/index.html`,
      stampOf(stamp, ahead.map(windowView)),
      'in-turn',
    );
    addTranslated(`/data/days/${id}`, `data/days/${name}.json`, stamp, 'in-turn');
    add(`/badge/${id}/status.svg`, `badge/${name}/status.svg`, stamp, 'never');
    add(`/badge/${id}/uptime.svg`, `badge/${name}/uptime.svg`, stamp, 'in-turn');
    for (const part of [
      '',
      '/days',
      '/latency',
      '/results',
      ...(service.target.show_value ? ['/values'] : []),
    ])
      addJson(`/api/v1/targets/${id}${part}`, stamp, 'in-turn', `/api/v1/targets/${name}${part}`);
  }

  for (const [index, { id, stamp, resolvedAt }] of incidents.entries()) {
    const incidentStamp = stampOf(everyList, stamp);
    addTranslated(
      incidentPath(id),
      `incidents/${id}/index.html`,
      incidentStamp,
      resolvedAt === null ? 'often' : 'never',
    );
    addJson(`/api/v1/incidents/${id}`, incidentStamp, 'never');
    const older = incidents.slice(index + 1, index + 2 + INCIDENTS_PER_PAGE);
    if ((index + 1) % INCIDENTS_PER_PAGE === 0 && older.length > 0)
      addTranslated(
        `/incidents?before=${id}`,
        `incidents/before-${id}/index.html`,
        stampOf(everyList, stamps(older)),
        'never',
      );
  }
  for (const { row, stamp } of windows)
    addJson(`/api/v1/maintenance/${row.id}`, stampOf(everyList, stamp), 'never');

  const firstAt = services.reduce((first, service) => Math.min(first, reader.firstObservedAt(service)), now);
  const months = monthsSince(Math.max(firstAt, now - config.storage.history_ms), now, timezone);
  for (const { month, from, to } of months.slice(0, -1)) {
    const within = [
      ...incidents.filter(({ startedAt, resolvedAt }) => startedAt < to && (resolvedAt ?? now) >= from),
      ...windows.filter((window) => window.from < to && window.to > from),
    ];
    addTranslated(
      `/history?month=${month}`,
      `history/${month}/index.html`,
      stampOf(everyList, stamps(within), months.length),
      'never',
    );
  }
  return files;
}
