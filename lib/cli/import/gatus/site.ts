// What a Gatus config says beside its endpoints: maintenance, the page's look, and who may see it.
import { randomBytes } from 'node:crypto';
import { writeDuration } from '@/lib/base/core/duration';
import {
  asList,
  asMap,
  asText,
  entryOf,
  fileRef,
  optionalText,
  Unsupported,
  type AddNote,
  type ImportPlan,
  type Entry,
  type Keys,
} from '@/lib/cli/import/import-plan';
import { durationOf, flagOf, resolved, settled } from './values';

const HTPASSWD_FILE = 'visitors.htpasswd';

/** A maintenance window for the target `id`, or for all targets if there is no `id`. */
export function maintenanceEntry(window: Keys, id?: string): Entry | [] {
  if (!window.start || !flagOf(window.enabled, () => undefined, true)) return [];
  const title = id ? `Maintenance of ${id}` : 'Maintenance';
  return entryOf(title, (note) => {
    const [, hour, minute] = /^(\d\d?):(\d\d)$/.exec(settled(window.start, note)) ?? [];
    if (!minute) throw new Unsupported('its start is not a time such as 23:00');
    const days = asList(window.every).map((day) => settled(day, note).slice(0, 3).toUpperCase());
    note('Gatus only held back alerts in it. Here the page shows it too, and it does not count in uptime');
    return {
      title: 'Maintenance',
      targets: id && [id],
      schedule: `${Number(minute)} ${Number(hour)} * * ${days.join() || '*'}`,
      duration: writeDuration(durationOf(window.duration, note, 0)),
      timezone: settled(window.timezone, note) || 'UTC',
      notify: false,
    };
  });
}

/** A page that needed a login in Gatus needs one here. If the login cannot be imported, we generate a password. */
function basicAuthOf(security: Keys, note: AddNote): { basic_auth?: Keys; files?: Record<string, string> } {
  if (!security.basic && !security.oidc) return {};
  const basic = asMap(security.basic);
  const user = resolved(basic.username);
  const hash = Buffer.from(resolved(basic['password-bcrypt-base64']) ?? '', 'base64url')
    .toString()
    .trim();
  if (user && /^[^:\n]+$/.test(user) && /^\$2[aby]\$\d\d\$[./\w]{53}$/.test(hash))
    return {
      basic_auth: { htpasswd_file: fileRef(HTPASSWD_FILE) },
      files: { [HTPASSWD_FILE]: `${user}:${hash}\n` },
    };
  note(
    security.oidc
      ? 'the page is behind a new password, in server.basic_auth. For single sign-on, set up auth.oidc and a page with "access: login"'
      : 'the password of the page could not be read, so server.basic_auth has a new one',
  );
  return { basic_auth: { user: 'visitor', password: randomBytes(18).toString('base64url') } };
}

export function siteOf(
  config: Keys,
  note: AddNote,
): Pick<ImportPlan, 'files'> & { server: Keys; page: Keys; leftOut: string[] } {
  const ui = asMap(config.ui);
  const web = asMap(config.web);
  const { basic_auth, files = {} } = basicAuthOf(asMap(config.security), note);
  // Jobs that post their results have Gatus's port in their URL.
  const keepsAddress = Boolean(web.port || web.address) || asList(config['external-endpoints']).length > 0;
  const links = asList(ui.buttons)
    .map(asMap)
    .map(({ name, link }) => ({ title: name, url: link }));
  const leftOut = [
    (ui.logo || ui.favicon) &&
      'The logo and the icon: save them as files, and name them in page.logo and page.favicon',
    ui['custom-css'] && "The custom CSS: it is written for Gatus's page",
    (ui['dark-mode'] || ui['default-sort-by']) &&
      "Dark mode and sorting: here the page follows the visitor's device and the order of the targets",
    web.tls && 'TLS for the page itself: put a reverse proxy in front',
    config.remote && 'Remote instances: import each, or watch it with a vendor target',
    asList(config.announcements).length > 0 &&
      'The announcements: post those that still hold as incidents or maintenance',
  ];
  return {
    server: {
      listen: keepsAddress
        ? `${settled(web.address, note).replace(/^0\.0\.0\.0$/, '')}:${settled(web.port, note) || 8080}`
        : undefined,
      brand_name: optionalText(ui.header) ?? optionalText(ui.title),
      basic_auth,
    },
    page: {
      description: optionalText(ui['dashboard-subheading']) ?? optionalText(ui.description),
      home_url: optionalText(ui.link),
      links: links.length > 0 ? links : undefined,
    },
    files,
    leftOut: leftOut.flatMap((line) => asText(line || '') || []),
  };
}
