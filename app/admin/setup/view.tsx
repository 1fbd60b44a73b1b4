'use client';

import type { ReactNode } from 'react';
import { Action, Form } from '@/components/console/form';
import { NameOf, Rows, Title } from '@/components/console/parts';
import { Link } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import { plural } from '@/lib/base/core/text';
import type { SetupItem, SetupView } from './screen';

function Facts({ target: { id, type, group } }: { target: SetupItem }): ReactNode {
  return <p className="text-muted text-sm">{[type, group, `id: ${id}`].filter(Boolean).join(' · ')}</p>;
}

function Move({ target, way, before }: { target: SetupItem; way: 'up' | 'down'; before: string }): ReactNode {
  return (
    <Form name="move" hidden={{ id: target.id, before }}>
      <Action name="move" look="small" label={`Move ${way}: ${target.name}`}>
        {way === 'up' ? '↑' : '↓'}
      </Action>
    </Form>
  );
}

export function Setup({ file, edited, fixed, fixedCount, pages }: SetupView): ReactNode {
  if (file === null)
    return (
      <>
        <Title>Setup</Title>
        <p>
          Editing is off. To add services here, write <code>editable: data/edited.yaml</code> into the config
          file.
        </p>
      </>
    );
  const adding = (
    <Link to="/admin/setup/new" className="button primary">
      Add a service
    </Link>
  );
  return (
    <>
      <Title aside={adding}>Setup</Title>
      <Rows empty="No service has been added here yet.">
        {edited.map((target, index) => (
          <li key={target.id} className="flex flex-wrap items-center gap-2">
            <div className="min-w-0 grow basis-32">
              <Link
                to={`/admin/setup/targets/${encodeURIComponent(target.id)}`}
                className="link font-semibold"
              >
                <NameOf target={target} />
              </Link>
              <Facts target={target} />
            </div>
            {index > 0 && <Move target={target} way="up" before={edited[index - 1]?.id ?? ''} />}
            {index < edited.length - 1 && (
              <Move target={target} way="down" before={edited[index + 2]?.id ?? ''} />
            )}
          </li>
        ))}
      </Rows>
      <Section title={pages.length > 1 ? 'The look of each page' : 'The look of the page'}>
        <Rows empty="">
          {pages.map(({ id, name, url }) => (
            <li key={id}>
              <Link to={`/admin/setup/pages/${id}`} className="link font-semibold">
                {`Name, logo, colour and links: ${name}`}
              </Link>
              <p className="text-muted text-sm">{url}</p>
            </li>
          ))}
        </Rows>
      </Section>
      {fixedCount > 0 && (
        <Section title="From the main config">
          <p className="hint mb-2 px-0.5">
            These come first on the page, and can be changed only in that file.
          </p>
          <Rows empty="">
            {fixed.map((target) => (
              <li key={target.id}>
                <NameOf target={target} />
                <Facts target={target} />
              </li>
            ))}
          </Rows>
          {fixedCount > fixed.length && (
            <p className="hint mt-2 px-0.5">{`And ${plural(fixedCount - fixed.length, 'other')}.`}</p>
          )}
        </Section>
      )}
      <p className="hint mt-6 px-0.5">{`What you change here is written to ${file}.`}</p>
    </>
  );
}
