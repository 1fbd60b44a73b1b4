// A clone of an Upptime repository as an import plan.
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { SECOND_MS, writeDuration } from '@/lib/base/core/duration';
import {
  asList,
  asMap,
  asText,
  nameGiver,
  optionalMap,
  optionalText,
  targetEntry,
  Unsupported,
  variable,
  type AddNote,
  type ImportPlan,
  type Keys,
} from '@/lib/cli/import/import-plan';
import { readYaml, readYamlMap, refusal } from '@/lib/cli/import/yaml-file';
import { git, upptimeHistory } from './history';

const CONFIG_FILE = '.upptimerc.yml';
const DEFAULT_STATUSES = ['200-208', '226', '300-308'];

/** This looks like a secret but is not one. Upptime replaces it with a new number for each check, to bypass caches. */
const RANDOM_NUMBER = '$DYNAMIC_RANDOM_NUMBER';

function withSecrets(value: unknown): string {
  return asText(value)
    .replaceAll(RANDOM_NUMBER, '1')
    .replace(/\$([A-Z_][A-Z\d_]*)/g, (_, name: string) => variable(name));
}

function headersOf(site: Keys): Keys | undefined {
  const pairs = asList(site.headers).map((line) => withSecrets(line).split(/:\s*(.*)/s, 2));
  const headers = Object.fromEntries(pairs.map(([name = '', value = '']) => [name.trim(), value]));
  // Upptime uses curl, which sends a body with this content type by default.
  if (asText(site.body) && !Object.keys(headers).some((name) => /^content-type$/i.test(name)))
    headers['Content-Type'] = 'application/x-www-form-urlencoded';
  return optionalMap(headers);
}

function http(site: Keys, note: AddNote): Keys {
  const isSet = (key: string): boolean => site[`__dangerous__${key}`] === 'true';
  const isUnverified = isSet('insecure') || isSet('disable_verify_peer') || isSet('disable_verify_host');
  if (isUnverified && !isSet('insecure')) note("neither its certificate's issuer nor its name is verified");
  if (site.__dangerous__body_degraded || site.__dangerous__body_degraded_if_text_missing)
    note('its body cannot make it degraded here');
  const url = withSecrets(site.url);
  const method = asText(site.method).toUpperCase();
  return {
    type: 'http',
    // curl takes an address without a scheme for HTTP.
    url: /^(\w+:\/\/|\uE000)/.test(url) ? url : `http://${url}`,
    method: method && method !== 'GET' ? method : undefined,
    headers: headersOf(site),
    body: withSecrets(site.body) || undefined,
    expect_status: asList(site.expectedStatusCodes).length > 0 ? site.expectedStatusCodes : DEFAULT_STATUSES,
    expect_body: withSecrets(site.__dangerous__body_down_if_text_missing) || undefined,
    reject_body: withSecrets(site.__dangerous__body_down) || undefined,
    follow_redirects: site.maxRedirects === '0' ? false : undefined,
    ip_family: site.ipv6 === 'true' ? 'ipv6' : undefined,
    ...(isUnverified && { tls: { verify: false }, cert_warning: '0s' }),
  };
}

function checkKeys(site: Keys, note: AddNote): Keys {
  const check = asText(site.check) || 'http';
  const host = withSecrets(site.url).replace(/^\w+:\/\/|\/.*$/g, '');
  const addr = (defaultPort: number): string =>
    `${/:.*:/.test(host) && !host.startsWith('[') ? `[${host}]` : host}:${withSecrets(site.port) || defaultPort}`;
  if (site.type === 'globalping') note('it is checked from this machine, not through Globalping');
  if (JSON.stringify(site).includes(RANDOM_NUMBER)) note('its random number is always 1 here');
  if (check === 'http') return http(site, note);
  if (check === 'tcp-ping')
    return { type: 'tcp', addr: addr(80), ip_family: site.ipv6 === 'true' ? 'ipv6' : undefined };
  if (check === 'ssl') return { type: 'tls', addr: addr(443), cert_down: '7d' };
  if (check === 'ws')
    return { type: 'websocket', url: withSecrets(site.url), send: withSecrets(site.body) || undefined };
  throw new Unsupported(`we have no check of the type "${check}"`);
}

function slugOf(name: string): string {
  const plain = name
    .normalize('NFD')
    .replace(/\p{M}|'(?=[st]\b)/gu, '')
    .replaceAll('&', ' and ');
  return plain
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .replace(/^-|-$/g, '');
}

function pageOf(website: Keys): NonNullable<ImportPlan['settings']> {
  const links = asList(website.navbar)
    .map(asMap)
    .filter(({ href }) => /^https?:\/\/[^$]+$/.test(asText(href)));
  return {
    server: {
      brand_name: optionalText(website.name),
      public_url: website.cname ? `https://${asText(website.cname)}` : undefined,
    },
    page: {
      description: optionalText(website.introMessage),
      links: links.length > 0 ? links.map(({ title, href }) => ({ title, url: href })) : undefined,
    },
  };
}

/** `path` is the clone, or its config file. */
export function readUpptime(path: string): ImportPlan {
  const isFile = /\.ya?ml$/.test(basename(path));
  const folder = isFile ? dirname(path) : path;
  const file = isFile ? path : join(path, CONFIG_FILE);
  const config = readYamlMap(file);
  const sites = asList(config.sites).map(asMap);
  if (sites.length === 0) throw refusal(file, 'it is no config of Upptime, which has sites');
  const summaryFile = join(folder, 'history/summary.json');
  const summary = existsSync(summaryFile) ? asList(readYaml(summaryFile)).map(asMap) : [];
  const uniqueName = nameGiver();

  const slugs = sites.map(
    (site) =>
      asText(site.slug) ||
      asText(summary.find((each) => each.name === site.name)?.slug) ||
      slugOf(asText(site.name)),
  );

  const targets = sites.map((site, index) => {
    const name = uniqueName(asText(site.name) || 'Unnamed');
    const slug = slugs[index] ?? '';
    // Names without Latin letters all get the empty slug, and so one file and one label for their issues.
    const isShared = slugs.indexOf(slug) !== slugs.lastIndexOf(slug);
    const historyFile = `history/${basename(slug)}.yml`;
    const latest = existsSync(join(folder, historyFile))
      ? asMap(readYaml(join(folder, historyFile)))
      : undefined;
    const minutesDown = isShared ? undefined : summary.find((each) => each.slug === slug)?.dailyMinutesDown;
    return targetEntry(
      name,
      (note) => ({
        description: optionalText(site.description),
        ...checkKeys(site, note),
        degraded_after:
          Number(site.maxResponseTime) > 0
            ? writeDuration(Math.ceil(Number(site.maxResponseTime)))
            : undefined,
        interval: '5m',
        timeout: writeDuration((Number(site.requestTimeout) || 60) * SECOND_MS),
        // Upptime tries three times in a row before it counts a failure.
        recheck: '10s',
        down_after_failures: 3,
      }),
      latest &&
        (() =>
          upptimeHistory(folder, historyFile, latest, {
            minutesDown: minutesDown === undefined ? undefined : asMap(minutesDown),
            onlyUrl: isShared ? asText(site.url) : undefined,
          })),
    );
  });

  const website = asMap(config['status-website']);
  const hasFullLog = git(folder, 'rev-parse', '--is-shallow-repository')?.trim() === 'false';
  const hasHistory = targets.some(({ history }) => history);
  return {
    targets,
    settings: pageOf(website),
    notes: [
      'up to 20 redirects are followed',
      ...(hasHistory && !hasFullLog
        ? [
            'git had no full log, so past downtime is from summary.json: right for each day, but not its time of day, and with degraded time counted as down',
          ]
        : []),
    ],
    leftOut: [
      'Notifications: they are in the repository\'s secrets. Set them up under "notifier"',
      'Written incidents and maintenance: they are GitHub issues, which a clone does not have',
      ...(website.logoUrl || website.css ? ['The logo and styles: set them under "page"'] : []),
      ...(hasHistory ? [] : ['The history: the folder history/ has no file for these sites']),
    ],
  };
}
