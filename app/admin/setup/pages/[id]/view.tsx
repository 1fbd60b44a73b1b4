'use client';

import type { ReactNode } from 'react';
import { Action, Choice, FieldError, Form } from '@/components/console/form';
import { KeyFields } from '@/components/console/key-fields';
import { FORM_CARD, Title } from '@/components/console/parts';
import type { EditLookView } from './screen';

export function EditLook({ name, version, fields, logo, chosenLogo }: EditLookView): ReactNode {
  return (
    <>
      <Title>{`The look of ${name}`}</Title>
      <Form name="look" hasFile hidden={{ version }} className={FORM_CARD}>
        <KeyFields fields={fields} />
        <div>
          <label className="block">
            <span className="label">Logo</span>
            <input type="file" name="file" accept="image/*" className="input" />
          </label>
          {chosenLogo && (
            <>
              <input type="hidden" name="chosen_logo" value={chosenLogo} />
              <p className="mt-1 text-sm">The logo that you chose will be saved with this form.</p>
            </>
          )}
          <FieldError name="logo" label="The logo" />
          <p className="hint mt-1">
            At most 100 KB. SVG is sharpest, and PNG also shows in every mail program.
          </p>
        </div>
        {logo && (
          <div className="flex flex-wrap items-center gap-4">
            <img src={logo} alt="The present logo" className="h-10 max-w-48 object-contain" />
            <Choice look="tick" name="no_logo">
              Remove it
            </Choice>
          </div>
        )}
        <p className="hint">Where you leave a field empty, the main config applies.</p>
        <Action name="save" look="primary">
          Save
        </Action>
      </Form>
    </>
  );
}
