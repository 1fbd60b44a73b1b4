'use client';

import type { ReactNode } from 'react';
import { Action, Field, Form, More } from '@/components/console/form';
import { OutageList } from '@/components/console/outages';
import { NameOf, Older, RESULT_WORDS, Rows, Title } from '@/components/console/parts';
import { Details, TellCustomers } from '@/components/console/targets';
import { usePage } from '@/components/ui/context';
import { Latency } from '@/components/ui/latency';
import { Link } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import { StatusLabel } from '@/components/ui/status';
import { formatShortDate, localTime } from '@/lib/base/core/time-format';
import { Values } from '@/components/ui/values';
import { formatValue } from '@/lib/base/i18n/formats';
import { Drill } from './drill';
import type { TargetView } from './screen';

export function Target({
  target,
  latency,
  measure,
  outages,
  results,
  older,
  isEditable,
  drill,
}: TargetView): ReactNode {
  const zone = usePage().timezone;
  const stamp = (at: number): string => {
    const { date, clock, seconds } = localTime(at, zone);
    return `${formatShortDate(date)}, ${clock}:${seconds}`;
  };
  return (
    <>
      <Title aside={<StatusLabel status={target.status} />}>
        <NameOf target={target} />
      </Title>
      <div className="card px-4 py-4 sm:px-5.5">
        <Details target={target} isFull>
          <TellCustomers target={target} />
          {isEditable && (
            <Link to={`/admin/setup/targets/${encodeURIComponent(target.id)}`} className="button small">
              Edit
            </Link>
          )}
        </Details>
        {target.type !== 'manual' && (
          <Form name="mute" hidden={{ id: target.id }} className="mt-4">
            <More summary="Mute its alerts for a while" fields={['duration']}>
              <Field
                name="duration"
                label="For how long"
                autoCapitalize="none"
                autoComplete="off"
                hint="Such as 2h. Empty is until it recovers. Its checks and the page go on."
              />
              <Action name="mute" look="small">
                Mute alerts
              </Action>
            </More>
          </Form>
        )}
      </div>
      {outages.length > 0 && (
        <Section title="Latest outages">
          <OutageList outages={outages} />
        </Section>
      )}
      {latency && <Latency latency={latency} />}
      {measure && (
        <Values title={measure.unit ? `Value, in ${measure.unit}` : 'Value'} chart={measure} unit={null} />
      )}
      {target.type !== 'manual' && <Drill id={target.id} drill={drill} />}
      <Section title="Results" aside={<p className="text-muted text-sm">In {zone}</p>}>
        <Rows empty="None are stored.">
          {results.map(({ at, status, latencyMs, reason, detail, value }) => (
            <li key={at} className="py-2.5! text-sm">
              <div className="flex flex-wrap items-center gap-x-4">
                <StatusLabel status={status} label={RESULT_WORDS[status]} />
                <span className="text-muted ml-auto tabular-nums">
                  {[
                    value !== null && `${formatValue(value, 'plain', 'en')} ${measure?.unit ?? ''}`.trim(),
                    latency && formatValue(latencyMs, 'ms', 'en'),
                    stamp(at),
                  ]
                    .filter(Boolean)
                    .join(' · ')}
                </span>
              </div>
              {reason && <p>{reason}</p>}
              {detail && <p className="text-muted whitespace-pre-wrap">{detail}</p>}
            </li>
          ))}
        </Rows>
        <Older before={older} />
      </Section>
    </>
  );
}
