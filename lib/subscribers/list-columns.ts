// What the columns of a list of subscribers mean, as spreadsheets and other tools name them.

const SERVICES_HEADING =
  /^((subscribed|followed|selected|chosen|affected)( to)? )?(services?|targets?|components?)( ids?| names?)?$/;
const LANGUAGE_HEADING = /^(preferred |e ?mail )?(language|lang|locale|sprache|langue|idioma)( code)?$/;
const NAME_HEADING = /name$/;
/** Such a column says whether someone wants mail. Each of its values must be understood. */
const STATUS_HEADING =
  /^(e ?mail )?((subscription|subscriber|member|list|marketing|consent|contact|account) )?status$|^(is )?(subscribed( to e ?mails?)?|confirmed|verified|active|enabled|opt(ed)? ?in|newsletter)$|^(accepts )?(e ?mail )?(marketing )?(consent|marketing)$/;
/** Anything but "no" in such a column means that someone is gone, as does a date under "Unsubscribed at". */
const GONE_HEADING =
  /unsub|opt(ed)? ?out|bounce|bl[oa]c?k ?list|blocked|suppress|quarantin|complain|spam|\bclean|deleted|do ?n.?o?t |disabled|inactive|archived|abgemeldet/;
const NOT_ABOUT_CONSENT = /sms|phone|whatsapp|url|link|token|rate/;

const YES = /^(true|yes|y|1|x|on|wahr|ja|vrai|oui|s[ií])$/;
const NO = /^(false|no|n|0|off|falsch|nein|faux|non|null|none|n\/a)$/;
const ACTIVE = /^(subscribed|confirmed|active|enabled|verified|valid|ok|opt(ed)? ?in|aktiv|angemeldet)$/;
const GONE =
  /^(unsub\w*|unconfirmed|pending|(hard |soft )?bounced?|cleaned|quarantined|inactive|spam( complaint)?|junk|complain\w*|bl[oa]c?k ?listed|blocked|disabled|deleted|archived|cancell?ed|suppressed|opt(ed)? ?out|(non|not|never) ?subscribed|transactional|abgemeldet)$/;
const DATE = /\d+[-./]\d+[-./]\d+/;

/** In lower case, with single spaces between its words. */
export function inWords(cell: string): string {
  return cell
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/[\s_-]+/g, ' ')
    .replace(/[*:?]$/, '')
    .trim();
}

/** Whether someone wants mail, by one cell. Undefined if the cell is not understood. */
type ConsentReader = (value: string) => boolean | undefined;

const readStatus: ConsentReader = (value) => {
  if (GONE.test(value) || NO.test(value)) return false;
  return value === '' || ACTIVE.test(value) || YES.test(value) ? true : undefined;
};

function consentReaderOf(heading: string, cells: readonly string[]): ConsentReader | undefined {
  if (NAME_HEADING.test(heading) || NOT_ABOUT_CONSENT.test(heading)) return undefined;
  if (GONE_HEADING.test(heading)) return (value) => value === '' || NO.test(value);
  if (STATUS_HEADING.test(heading) && !cells.some((cell) => DATE.test(cell))) return readStatus;
  // "State" may also be part of a postal address, so its values decide.
  const values = [...new Set(cells)].map(inWords);
  if (heading === 'state' && values.some((value) => ACTIVE.test(value) || GONE.test(value)))
    return readStatus;
  return values.some((value) => GONE.test(value)) ? (value) => !GONE.test(value) : undefined;
}

export interface Columns {
  /** -1 where there is none. */
  servicesAt: number;
  languageAt: number;
  consent: { at: number; read: ConsentReader }[];
}

/** `servicesAt` is for a list whose headings do not say. */
export function columnsOf(
  headings: readonly string[],
  rows: readonly string[][],
  known: { addressAt: number; servicesAt: number },
): Columns {
  const names = headings.map(inWords);
  const namedAt = names.findIndex((name) => SERVICES_HEADING.test(name));
  const servicesAt = namedAt >= 0 ? namedAt : known.servicesAt;
  const languageAt = names.findIndex((name) => LANGUAGE_HEADING.test(name));
  const consent = names.flatMap((name, at) => {
    if ([known.addressAt, servicesAt, languageAt].includes(at)) return [];
    const read = consentReaderOf(
      name,
      rows.map((cells) => cells[at] ?? ''),
    );
    return read ? { at, read } : [];
  });
  return { servicesAt, languageAt, consent };
}
