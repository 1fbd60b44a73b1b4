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
  /unsub|opt(ed)? ?out|bounce|bl[oa]c?k ?list|blocked|suppress|quarantin|complain|spam|\bclean|deleted|do ?n.?o?t |disabled|inactive|archived/;
/** "Status" in the other languages that the page has. */
const FOREIGN_STATUS_HEADING =
  /^(statut|stato|situação|stan|durum|статус|стан|状态|状態|ステータス|상태|स्थिति|الحالة)$|^(statut|état|estado|stato|status) d.*(abonn|suscrip|iscri|inscri|assinat)/;
/** "Unsubscribed" in the page's other languages, as a heading or as a value. */
const FOREIGN_GONE =
  /abgemeldet|désabonn|désinscri|^(dad[oa] )?(de )?baja$|fecha de baja|desuscri|disiscri|descadastr|desinscri|afgemeld|uitgeschreven|wypisan|abonelikten|отпис|відпис|退订|配信停止|수신 ?거부|सदस्यता रद्द|إلغاء الاشتراك/;
/** Matches free-text notes that hint at unsubscribing. A note may also say "do not remove", so a person must decide. */
const HINT_OF_LEAVING = /unsubscrib|opt(ed|s)? ?out|\bremove|\bbounce|do ?n.?o?t (e ?mail|mail|contact)/;
/** "State" may also be part of a postal address, so its values decide. */
const STATE_HEADING = /^(state|estado|état)$/;
const NOT_ABOUT_CONSENT = /sms|phone|whatsapp|url|link|token|rate/;

const YES = /^(true|yes|y|1|x|on|wahr|ja|vrai|oui|s[ií])$/;
const NO = /^(false|no|n|0|off|falsch|nein|faux|non|null|none|n\/a)$/;
const ACTIVE =
  /^(subscribed|confirmed|active|enabled|verified|valid|ok|opt(ed)? ?in|aktiv|angemeldet|actif|abonnée?|activ[oa]|suscrit[oa]|attivo|iscritto|ativo|actief)$/;
const GONE =
  /^(unsub\w*|unconfirmed|pending|(hard |soft )?bounced?|cleaned|quarantined|inactive|spam( complaint)?|junk|complain\w*|bl[oa]c?k ?listed|blocked|disabled|deleted|archived|cancell?ed|suppressed|opt(ed)? ?out|(non|not|never) ?subscribed|transactional)$/;
const DATE = /\d+[-./]\d+[-./]\d+/;

/** In lower case, with single spaces between its words. */
export function inWords(cell: string): string {
  return cell
    .normalize()
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/[\s_-]+/g, ' ')
    .replace(/[*:?]$/, '')
    .trim();
}

/** Whether someone wants mail, by one cell. Undefined if the cell is not understood. */
type ConsentReader = (value: string) => boolean | undefined;

function saysGone(value: string): boolean {
  return GONE.test(value) || FOREIGN_GONE.test(value);
}

/** For a column whose heading says nothing about mail. */
const readNote: ConsentReader = (value) => {
  if (value.includes('://')) return true;
  if (GONE.test(value)) return false;
  if (FOREIGN_GONE.test(value)) return value.includes(' ') ? undefined : false;
  return HINT_OF_LEAVING.test(value) ? undefined : true;
};

const readStatus: ConsentReader = (value) => {
  if (saysGone(value) || NO.test(value)) return false;
  return value === '' || ACTIVE.test(value) || YES.test(value) ? true : undefined;
};

function consentReaderOf(heading: string, cells: readonly string[]): ConsentReader | undefined {
  if (NAME_HEADING.test(heading) || NOT_ABOUT_CONSENT.test(heading)) return undefined;
  if (GONE_HEADING.test(heading) || FOREIGN_GONE.test(heading))
    return (value) => value === '' || NO.test(value);
  const isStatus = STATUS_HEADING.test(heading) || FOREIGN_STATUS_HEADING.test(heading);
  if (isStatus && !cells.some((cell) => DATE.test(cell))) return readStatus;
  const values = [...new Set(cells)].map(inWords);
  if (STATE_HEADING.test(heading) && values.some((value) => ACTIVE.test(value) || saysGone(value)))
    return readStatus;
  return values.every(readNote) ? undefined : readNote;
}

export interface Columns {
  /** -1 where there is none. */
  servicesAt: number;
  languageAt: number;
  /** These two are read only together, as our own export has them. */
  kindAt: number;
  urlAt: number;
  consent: { at: number; read: ConsentReader }[];
}

/** `known.servicesAt` is the fallback if no heading names the column of services. */
export function columnsOf(
  headings: readonly string[],
  rows: readonly string[][],
  known: { addressAt: number; servicesAt: number },
): Columns {
  const names = headings.map(inWords);
  const namedAt = names.findIndex((name) => SERVICES_HEADING.test(name));
  const servicesAt = namedAt >= 0 ? namedAt : known.servicesAt;
  const languageAt = names.findIndex((name) => LANGUAGE_HEADING.test(name));
  const hasHooks = names.includes('kind') && names.includes('url');
  const kindAt = hasHooks ? names.indexOf('kind') : -1;
  const urlAt = hasHooks ? names.indexOf('url') : -1;
  const consent = names.flatMap((name, at) => {
    if ([known.addressAt, servicesAt, languageAt, kindAt].includes(at)) return [];
    const read = consentReaderOf(
      name,
      rows.map((cells) => cells[at] ?? ''),
    );
    return read ? { at, read } : [];
  });
  return { servicesAt, languageAt, kindAt, urlAt, consent };
}
