import type { ReactNode } from 'react';
import { usePage, Words } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { Notice } from '@/components/ui/notice';
import { Section } from '@/components/ui/section';
import { Moment } from '@/components/ui/time';
import { incidentPath } from '@/lib/core/paths';
import { plural } from '@/lib/core/text';
import type { PageNamed } from '@/lib/views/console-types';
import { Choice, Field } from './form';
import { PageSelect } from './pages';
import { FORM_CARD, NameOf, Offered, Rows, Title } from './parts';

function Summary({ summary }: Pick<PageNamed<'reports'>, 'summary'>): ReactNode {
  if ('error' in summary) return null;
  const {
    period,
    table: [head = [], ...body],
    notes,
    more,
    incidents,
  } = summary;
  return (
    <>
      <Section title="Services" aside={<p className="text-muted text-sm">{period}</p>}>
        <div
          className="card overflow-x-auto px-4 py-2 print:overflow-visible"
          tabIndex={0}
          role="region"
          aria-label="Figures"
        >
          <table className="w-full text-right text-sm whitespace-nowrap tabular-nums **:[th,td]:py-1.5 **:[th,td]:not-first:pl-3 **:[th,td]:first:text-left">
            <thead className="text-muted text-[13px]">
              <tr>
                {head.map((cell) => (
                  <th key={cell} className="font-normal">
                    {cell}
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {body.map((row, index) => (
                <tr key={index} className="border-line border-t">
                  {row.map((cell, column) => (
                    <td key={column}>{cell}</td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        </div>
        {[...notes, ...(more > 0 ? [`The files have ${plural(more, 'more target')}.`] : [])].map((note) => (
          <p key={note} className="hint mt-1.5 px-0.5">
            {note}
          </p>
        ))}
      </Section>
      <Section title="Incidents">
        <Rows empty="None in this period.">
          {incidents.map(({ id, title, startedAt }) => (
            <li key={id} className="flex flex-wrap justify-between gap-x-4 py-2.5! text-sm">
              <Link to={`/admin${incidentPath(id)}`} className="link font-semibold">
                <Words text={title} />
              </Link>
              <span className="text-muted">
                <Moment at={startedAt} />
              </span>
            </li>
          ))}
        </Rows>
      </Section>
    </>
  );
}

export function Reports({ asked, choices, summary }: PageNamed<'reports'>): ReactNode {
  return (
    <>
      {'error' in summary && (
        <Notice like="down" role="alert">
          {summary.error}
        </Notice>
      )}
      <Title>Reports</Title>
      <form action={`${usePage().brand.base}/admin/reports`} className={`${FORM_CARD} print:hidden`}>
        <Field name="month" label="Month" type="month" placeholder="2026-01" initial={asked.month} />
        <PageSelect initial={asked.page} none="All pages" />
        <details className="part" open={Boolean(asked.from || asked.to)}>
          <summary>Other days</summary>
          <div className="grid gap-4 sm:grid-cols-2">
            <Field name="from" label="From" type="date" initial={asked.from} hint="In place of the month." />
            <Field name="to" label="To" type="date" initial={asked.to} hint="Empty is today." />
          </div>
        </details>
        <details className="part" open={asked.targets.length > 0}>
          <summary>Only some services</summary>
          <div>
            <Offered choices={choices} legend="Services" hint="With none ticked, the report has all.">
              {(target) => (
                <Choice
                  look="tick"
                  className="grow"
                  name="target"
                  value={target.id}
                  initial={asked.targets.includes(target.id)}
                >
                  <span>
                    <NameOf target={target} />
                  </span>
                </Choice>
              )}
            </Offered>
          </div>
        </details>
        <Choice look="tick" name="public" value="true" initial={asked.publicOnly}>
          Leave out private services
        </Choice>
        <div className="flex flex-wrap gap-2.5 max-sm:*:grow">
          <button className="button">Show</button>
          <button name="format" value="csv" className="button">
            Download CSV
          </button>
          <button name="format" value="html" className="button primary">
            Open to print or send
          </button>
        </div>
      </form>
      <Summary summary={summary} />
    </>
  );
}
