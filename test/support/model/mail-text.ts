// What a mail tells its reader, from its English text alone.
import { stemsIn } from './setup';

/** What each sentence says of the services that it names. */
const SENTENCES = [
  ['retracted', /as affected by mistake|does not mean that all is well/],
  ['unreported', /no longer report on/],
  ['paused', /paused our checks/],
  ['working', /working again|failed too, but no longer/],
  [
    'failing',
    /began failing|a partial outage|fully down|degraded|failing again|still failing|also affects|a problem with|not back yet|unsteady/,
  ],
];

/** What a mail says of the affected services that no sentence names. `ended` is no all-clear, and ends only its own thread. */
function generalMeaning(label, facts, text) {
  if (/^(False alarm|Withdrawn)$/.test(label)) return 'retracted';
  if (/^(Resolved|Postmortem)$|\(since resolved\)$/.test(label)) return 'working';
  if (facts.Ended) return 'ended';
  if (/^(Investigating|Identified|Monitoring|Detected)$/.test(label)) return 'failing';
  return label === 'Update' && !/working again|failed too/.test(text) ? 'failing' : undefined;
}

/** `text` is the plain text, and `whole` everything that was sent. Without a label, it is not about a status. */
export function readMail({ subject, text, whole }) {
  const [, label, title] = /^\[.*?\] (.*?): (.*)$/.exec(subject) ?? [];
  const lines = text.split('\n').filter((line) => line && !subject.endsWith(line));
  const facts = Object.fromEntries(
    lines.flatMap((line) => (/^[\w ]+: /.test(line) ? [line.split(': ')] : [])),
  );
  const sentences = lines.flatMap((line) => (/^[\w ]+: |^http/.test(line) ? [] : line.split(/(?<=\.) /)));
  const affected = stemsIn(facts.Affected ?? '');

  const says = new Map();
  const general = generalMeaning(label, facts, text);
  if (general) for (const stem of affected) says.set(stem, general);
  if (general === 'retracted') for (const stem of stemsIn(title)) says.set(stem, general);
  for (const sentence of sentences) {
    const [meaning] = SENTENCES.find(([, pattern]) => pattern.test(sentence)) ?? [];
    if (meaning) for (const stem of stemsIn(sentence)) says.set(stem, meaning);
    else if (stemsIn(sentence).length > 0) throw new Error(`The model cannot read "${sentence}"`);
  }
  const isWindow = /maintenance/i.test(label);
  return {
    label,
    title,
    facts,
    affected,
    says,
    whole,
    isWindow,
    summary: [subject, ...sentences.filter((each) => !/subscri(be|ption)/i.test(each)), facts.Affected].join(
      ' | ',
    ),
    incident: Number(/\/incidents\/(\d+)/.exec(text)?.[1]) || undefined,
    unreported: [...says.keys()].filter((stem) => says.get(stem) === 'unreported'),
    dropsUnnamed: /no longer report on (a service|services|some)/.test(text),
    isRetraction: general === 'retracted',
    isLastWord: /^(False alarm|Withdrawn|No longer reported|Maintenance changed|Cancelled maintenance)$/.test(
      label,
    ),
  };
}
