import { imageMeta } from 'image-meta';
import { isMapping } from '@/lib/base/fields/section';
import type { Keys } from '@/lib/data/config/edited-file';
import { pageWith } from '@/lib/data/config/pages';
import { MAX_LOGO_BYTES } from '@/lib/data/config/sections/edited';
import { imageType } from '@/lib/data/config/sections/page';
import { invalid } from '@/lib/domain/admin/requests';
import { changing, settingsOf } from '@/lib/domain/editing/edits';
import { saveEdit } from '@/lib/domain/editing/save';
import type { FormValues, KeyField } from '@/lib/domain/views/console-types';
import { withTheirChanges } from '@/lib/routes/console/editing';
import { changedKeys } from '@/lib/routes/console/key-fields';
import { field, type ActionResult, type Screen, type ScreenContext } from '@/lib/routes/console/screen';
import { FILE_FIELD } from '@/lib/routes/http/body';

export interface EditLookView {
  name: string;
  version: string;
  fields: KeyField[];
  /** The logo in the editable file, as a `data:` URL. */
  logo: string | null;
  /** In base64, a logo that was chosen in a form that was then refused. A browser cannot fill a file in again. */
  chosenLogo: string | null;
}

/** Room for a phone's photo, so that its owner is told at the field that it is too large. */
const MAX_UPLOAD_BYTES = 16 * 2 ** 20;
const PLAIN = { choices: [], fallback: null, isRequired: false, isBasic: true };

function linkLine(link: unknown): string {
  return isMapping(link) ? `${String(link.title)} ${String(link.url)}` : '';
}

function chosenLogoIn(formValues: FormValues): string | undefined {
  return field(formValues, FILE_FIELD) ?? field(formValues, 'chosen_logo');
}

function viewOf({ adminService: { store, site }, id, formValues }: ScreenContext): EditLookView {
  const { keys, version } = settingsOf(store, site.config, { kind: 'page', id });
  const { server, page } = pageWith(site.config, id).config;
  const text = (key: string, label: string, present: unknown, hint = ''): KeyField => ({
    ...PLAIN,
    key,
    label,
    kind: 'text',
    hint,
    value: String(keys[key] ?? present ?? ''),
  });
  const chosen = chosenLogoIn(formValues);
  const links = Array.isArray(keys.links) ? keys.links : page.links;
  const linksHint =
    'One on each line: its title, and then its address, as in “Support https://example.com/help”.';
  return {
    name: server.brand_name,
    version,
    logo: keys.logo ? (page.logo ?? null) : null,
    chosenLogo:
      chosen && typeOf(chosen) && Buffer.byteLength(chosen, 'base64') <= MAX_LOGO_BYTES ? chosen : null,
    fields: [
      text('brand_name', 'Name', server.brand_name),
      text('description', 'Description', page.description),
      text('accent_color', 'Colour', page.accent_color, 'In hex, such as #2563eb.'),
      {
        ...PLAIN,
        key: 'links',
        label: 'Links',
        kind: 'lines',
        hint: linksHint,
        value: links.map(linkLine).join('\n'),
      },
    ],
  };
}

/** A link whose line is as it was keeps its translations. */
function linksOf(lines: unknown, { adminService, id }: ScreenContext): Keys[] {
  const { links } = pageWith(adminService.site.config, id).config.page;
  return (Array.isArray(lines) ? lines : []).map((line: string) => {
    const [, title, url] = /^(.*\S)\s+(\S+)$/.exec(line) ?? [];
    if (!title) throw invalid('links', 'must have a title and an address on each line.');
    return links.find((link) => linkLine(link) === line) ?? { title, url };
  });
}

/** The type comes from the bytes, whatever the file is called. Undefined for what is not an image. */
function typeOf(base64: string): string | undefined {
  try {
    return imageType(`logo.${imageMeta(Buffer.from(base64, 'base64')).type}`);
  } catch {
    return undefined;
  }
}

function logoOf(base64: string): string {
  const type = typeOf(base64);
  if (!type) throw invalid('logo', 'must be an image: SVG, PNG, JPEG, GIF, WebP or AVIF.');
  return `data:${type};base64,${base64}`;
}

async function save(context: ScreenContext, changes: Keys): Promise<ActionResult> {
  const { adminService, actor, id, formValues } = context;
  const edit = changing(adminService.store, { kind: 'page', id }, changes, field(formValues, 'version'));
  await saveEdit(adminService, actor, edit).catch((error: unknown) => {
    throw withTheirChanges(error, viewOf(context).fields, formValues);
  });
  return { done: 'saved' };
}

export const screen: Screen<EditLookView> = {
  role: 'admin',
  maxBodyBytes: MAX_UPLOAD_BYTES,
  load: (_, context) => viewOf(context),
  actions: {
    async save(context) {
      const { formValues } = context;
      const changes = changedKeys(viewOf(context).fields, formValues);
      const file = chosenLogoIn(formValues);
      return save(context, {
        ...changes,
        ...('links' in changes && { links: linksOf(changes.links, context) }),
        ...(field(formValues, 'no_logo') && { logo: null }),
        ...(file && { logo: logoOf(file) }),
      });
    },
  },
};
