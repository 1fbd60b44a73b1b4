// Text that a page hides because it was written for other readers, and the form that publishes that text.
import type { ReactNode } from 'react';
import { Section } from '@/components/ui/section';
import type { HiddenText } from '@/lib/base/core/audience';
import { listOf } from '@/lib/base/core/text';
import { Action, Choice, FieldError, Form } from './form';
import { usePageLabels, usePages } from './pages';
import { FORM_CARD } from './parts';

const HEADINGS = { title: 'The title', update: 'An update', window: 'The title and the message' };

export function HiddenTexts({ texts }: { texts: HiddenText[] }): ReactNode {
  const labelsOf = usePageLabels();
  const hasPages = usePages().length > 0;
  const pages = [...new Set(texts.flatMap((each) => each.pages))];
  if (texts.length === 0) return null;
  return (
    <Section id="hidden" title="Hidden text">
      <Form name="publish" className={FORM_CARD}>
        <p className="hint">
          {`This was written for other readers, so ${hasPages ? 'the pages below do' : 'the page does'} not show it. Tick what you want to publish. Nobody is mailed.`}
        </p>
        {texts.map(({ kind, id, text, pages: hiddenOn }) => (
          <div key={`${kind} ${id}`}>
            <Choice look="tick" name={`publish_${kind}`} value={`${id}`}>
              <span className="font-semibold">
                {HEADINGS[kind]}
                {hasPages && <span className="hint font-normal">{` · hidden on ${listOf(hiddenOn)}`}</span>}
              </span>
            </Choice>
            <p className="border-line border-s-2 ps-3.5 whitespace-pre-wrap">{text}</p>
          </div>
        ))}
        <FieldError name="texts" label="What you want to publish" />
        <FieldError name="title" label="The title" />
        {hasPages && (
          <fieldset>
            <legend className="label">Publish on</legend>
            <div className="flex flex-wrap gap-x-5">
              {pages.map((id) => (
                <Choice key={id} look="tick" name="pages" value={id} initial>
                  {labelsOf([id])}
                </Choice>
              ))}
            </div>
            <FieldError name="pages" label="The choice of pages" />
          </fieldset>
        )}
        <Action name="publish">Publish what is ticked</Action>
      </Form>
    </Section>
  );
}
