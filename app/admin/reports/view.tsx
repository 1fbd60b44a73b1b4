'use client';

import type { ReactNode } from 'react';
import { Choice, Field } from '@/components/console/form';
import { PageSelect } from '@/components/console/pages';
import { FORM_CARD, NameOf, Offered, Rows, Tag, Title } from '@/components/console/parts';
import { usePage, Words } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { Callout } from '@/components/ui/callout';
import { Section } from '@/components/ui/section';
import { Moment } from '@/components/ui/time';
import { incidentPath } from '@/lib/base/core/paths';
import { plural } from '@/lib/base/core/text';
import type { ReportsView } from './screen';

function Summary({ summary }: Pick<ReportsView, 'summary'>): ReactNode {
  if (!summary || 'error' in summary) return null;
  const {
    period,
    table: [head = [], ...body],
    notes,
    corrections,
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
            <thead className="text-muted text-[0.8125rem]">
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
                <tr key={index} className="border-line border-t last:font-semibold">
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
          {incidents.map(({ id, title, startedAt, isPrivate }) => (
            <li key={id} className="flex flex-wrap justify-between gap-x-4 py-2.5! text-sm">
              <span>
                <Link to={`/admin${incidentPath(id)}`} className="link font-semibold">
                  <Words text={title} />
                </Link>
                {isPrivate && <Tag>Private</Tag>}
              </span>
              <span className="text-muted">
                <Moment at={startedAt} />
              </span>
            </li>
          ))}
        </Rows>
      </Section>
      <Section title="Corrections">
        <Rows empty="None in this period.">
          {corrections.map((line, index) => (
            <li key={index} className="py-2.5! text-sm">
              {line}
            </li>
          ))}
        </Rows>
      </Section>
    </>
  );
}

export function Reports({ asked, choices, summary }: ReportsView): ReactNode {
  return (
    <>
      {summary && 'error' in summary && (
        <Callout like="down" role="alert">
          {summary.error}
        </Callout>
      )}
      <Title>Reports</Title>
      <form action={`${usePage().brand.base}/admin/reports`} className={`${FORM_CARD} print:hidden`}>
        <Field name="month" label="Month" type="month" placeholder="2026-01" initial={asked.month} />
        <PageSelect initial={asked.page} none="All pages" />
        <details className="part" open={Boolean(asked.quarter || asked.from || asked.to)}>
          <summary>Other days, or a quarter</summary>
          <div className="grid gap-4 sm:grid-cols-3">
            <Field
              name="quarter"
              label="Quarter"
              placeholder="2026-Q4"
              initial={asked.quarter}
              hint="In place of the month."
            />
            <Field name="from" label="From" type="date" initial={asked.from} hint="In place of the month." />
            <Field name="to" label="To" type="date" initial={asked.to} hint="Empty is today." />
          </div>
        </details>
        <details className="part" open={asked.targets.length > 0}>
          <summary>Only some services</summary>
          <div>
            <Offered name="target" choices={choices} legend="Services" hint="Tick none for the whole report.">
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
          Leave out private services and text
        </Choice>
        <Choice look="tick" name="private" value="true" initial={asked.withPrivate}>
          Print private services and text too
        </Choice>
        <p className="hint">
          The report to print or send has what the default page shows, unless you ask for more. This screen
          and the CSV have everything, unless you ask for less.
        </p>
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
