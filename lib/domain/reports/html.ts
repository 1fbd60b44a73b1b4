// A report as one HTML file, to print or to send to a customer.
import { describeDuration } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import { escapeHtml, namesOf, statusLabel } from '@/lib/base/core/text';
import { formatDate, formatMinute, formatPeriod } from '@/lib/base/core/time-format';
import type { Report } from './report';
import type { ReportedWindow } from './windows';
import { correctionItems, reportNotes, reportTable, type Item } from './words';

/** A window that repeats more often than this gets one entry for all its times. */
const MAX_REPEATS_LISTED = 100;

const STYLE = `
:root{color-scheme:light}
body{margin:0 auto;max-width:60rem;padding:2rem 1rem;font:15px/1.45 system-ui,sans-serif;color:#14171c;background:#fff}
h1{font-size:1.5rem;margin:0}h2{font-size:1.1rem;margin:2rem 0 .5rem;break-after:avoid}
p{margin:.35rem 0}.muted,th{color:#5b6472}
.scroll{overflow-x:auto}table{width:100%;border-collapse:collapse;font-variant-numeric:tabular-nums}
th,td{padding:.45rem .6rem;border-bottom:1px solid #e3e6eb;text-align:right;white-space:nowrap}
th{font-size:.85rem;font-weight:500}td:first-child,th:first-child{text-align:left;white-space:normal;min-width:8rem;padding-left:0}
td:last-child,th:last-child{padding-right:0}ul{list-style:none;margin:0;padding:0}
li{padding:.6rem 0;border-bottom:1px solid #e3e6eb;overflow-wrap:anywhere}li,tr{break-inside:avoid}
.private{margin-left:.15rem;padding:0 .4rem;border:1px solid;border-radius:.3rem;font-size:.8em;font-weight:600;color:#8a4b00;white-space:nowrap}
tfoot td{font-weight:600;border-bottom:0}tfoot{display:table-row-group}
@page{margin:16mm}@media print{body{max-width:none;padding:0;font-size:9.5pt}.scroll{overflow:visible}th,td{padding:.35rem .3rem}}`;

function marked(text: string, isPrivate = false): string {
  return escapeHtml(text) + (isPrivate ? ' <span class="private">Private</span>' : '');
}

function section(title: string, items: Item[], empty: string): string {
  const rows = items.map(({ head, lines, isPrivate }) => {
    const details = lines.filter(Boolean).map((line) => `<p class="muted">${escapeHtml(line)}</p>`);
    return `<li><strong>${marked(head, isPrivate)}</strong>${details.join('')}</li>`;
  });
  return `<h2>${title}</h2>\n${rows.length > 0 ? `<ul>\n${rows.join('\n')}\n</ul>` : `<p class="muted">${empty}</p>`}`;
}

function incidentItems({ incidents, rows, timezone }: Report): Item[] {
  const names = new Map(rows.map(({ id, name }) => [id, name]));
  return incidents.map(({ title, status, started_at, resolved_at, targets, summary, private: isPrivate }) => {
    const from = Date.parse(started_at);
    const to = Date.parse(resolved_at ?? '');
    const when = resolved_at
      ? `${formatPeriod({ from, to }, timezone)} (${describeDuration(to - from)})`
      : `Since ${formatMinute(from, timezone)}`;
    const affected = targets.flatMap((id) => names.get(id) ?? []);
    const lines = [
      affected.length > 0 ? `${when} · ${namesOf(affected)}` : when,
      `${resolved_at ? statusLabel(status) : 'Ongoing'}. ${summary}`,
    ];
    return { head: title, lines, isPrivate };
  });
}

/** Each window once, ordered by start, with the names of its targets. */
function windowsOf({ rows }: Report): { window: ReportedWindow; names: string[]; isPrivate: boolean }[] {
  const byId = new Map<number, ReturnType<typeof windowsOf>[number]>();
  for (const { name, maintenance } of rows)
    for (const window of maintenance) {
      const known = byId.get(window.id) ?? { window, names: [], isPrivate: false };
      known.names.push(name);
      known.isPrivate ||= window.private;
      byId.set(window.id, known);
    }
  return [...byId.values()].sort((a, b) => Date.parse(a.window.starts_at) - Date.parse(b.window.starts_at));
}

function windowItems(report: Report): Item[] {
  const alike = groupBy(windowsOf(report), ({ window, names, isPrivate }) =>
    [window.title, window.added_afterwards, isPrivate, ...names].join('\n'),
  );
  const items = [...alike.values()].flatMap((repeats) => {
    const runs = repeats.length > MAX_REPEATS_LISTED ? [repeats] : repeats.map((each) => [each] as const);
    return runs.map((run) => {
      const [{ window, names, isPrivate }] = run;
      const period = { from: Date.parse(window.starts_at), to: Date.parse(run.at(-1)?.window.ends_at ?? '') };
      const times = run.length > 1 ? `${run.length.toLocaleString('en')} times in ` : '';
      const lines = [
        `${times}${formatPeriod(period, report.timezone)} · ${namesOf(names)}`,
        window.added_afterwards ? 'Added after the fact, wholly or in part.' : '',
      ];
      return { from: period.from, item: { head: window.title, lines, isPrivate } };
    });
  });
  return items.sort((a, b) => a.from - b.from).map(({ item }) => item);
}

function tableHtml(report: Report): string {
  const [head = [], ...body] = reportTable(report, ({ name }) => name);
  const line = (row: string[], tag: string, isPrivate = false): string =>
    `<tr>${row.map((cell, column) => `<${tag}>${marked(cell, isPrivate && column === 0)}</${tag}>`).join('')}</tr>`;
  const lines = body.map((row, index) => line(row, 'td', report.rows[index]?.private));
  const overall = lines.splice(report.rows.length);
  return `<table><thead>${line(head, 'th')}</thead><tbody>\n${lines.join('\n')}\n</tbody><tfoot>${overall.join('')}</tfoot></table>`;
}

/** The file is self-contained: it loads no resources and has no links. */
export function reportHtml(report: Report, brand: string): string {
  const { first, last, isRunning, timezone, generatedAt, rows } = report;
  const incidents = incidentItems(report);
  const windows = windowItems(report);
  const corrections = correctionItems(report);
  const hasPrivate =
    rows.some((row) => row.private) ||
    [...incidents, ...windows, ...corrections].some((item) => item.isPrivate);
  const title = escapeHtml(`${brand} uptime report`);
  const period = `${formatDate(first)} to ${formatDate(last)}${isRunning ? ', so far' : ''}. Days and times are in ${timezone}.`;
  const method = [
    'Uptime is the share of the observed time in which a service worked. Time without data and time in maintenance count as neither up nor down.',
    'Observed is the share of the period, outside maintenance, for which we have data.',
    'Overall adds up the times of all these services, so two services that are down for the same hour count as two hours.',
    rows.some(({ objective }) => objective !== null)
      ? 'The budget is the downtime that the objective allows in the period.'
      : '',
    `Made on ${formatMinute(generatedAt, timezone)}.`,
  ];
  return `<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1"><title>${title}, ${first} to ${last}</title><style>${STYLE}</style></head>
<body><main>
<h1>${title}</h1>
<p class="muted">${escapeHtml(period)}</p>
${hasPrivate ? '<p>The rows that are marked Private are not on a public status page. Check them before you send this report.</p>' : ''}
<h2>Services</h2>
<div class="scroll" tabindex="0" role="region" aria-label="Figures">${tableHtml(report)}</div>
${reportNotes(report)
  .map((note) => `<p>${escapeHtml(note)}</p>`)
  .join('\n')}
${section('Incidents', incidents, 'None in this period.')}
${section('Maintenance', windows, 'None in this period.')}
${corrections.length > 0 ? section('Corrections', corrections, '') : ''}
<h2>How this is counted</h2>
<p class="muted">${escapeHtml(method.filter(Boolean).join(' '))}</p>
</main></body>
</html>
`;
}
