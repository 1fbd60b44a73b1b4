'use client';

import { use, type ReactNode } from 'react';
import {
  Action,
  ConfirmAction,
  Field,
  Form,
  FormContext,
  Notify,
  TimeCorrection,
} from '@/components/console/form';
import { AnnouncementState, Concerned, Impacts, StatusChips } from '@/components/console/incident-fields';
import { Affected } from '@/components/console/maintenance';
import { FORM_CARD, MARKDOWN_HINT, Title } from '@/components/console/parts';
import { PreviewCard } from '@/components/console/preview';
import { Callout } from '@/components/ui/callout';
import { Section } from '@/components/ui/section';
import { Moment } from '@/components/ui/time';
import { capitalised } from '@/lib/base/core/text';
import type { DraftView } from './screen';

function Editing({ fields, choices }: DraftView): ReactNode {
  const { title, message, status, isAnnouncement, impacts, concerned, window, notify } = fields;
  const { needsApproval } = use(FormContext);
  const Status = isAnnouncement ? AnnouncementState : StatusChips;
  if (title === undefined && message === undefined) return null;
  return (
    <Section title="Edit">
      <Form
        name="edit"
        hidden={{ shown_impact: JSON.stringify(Object.fromEntries(impacts ?? [])) }}
        className={FORM_CARD}
      >
        {title !== undefined && (
          <Field name="title" label="Title" required initial={title} autoComplete="off" />
        )}
        {message !== undefined && (
          <Field name="message" label="Message" rows={6} initial={message} hint={MARKDOWN_HINT} />
        )}
        {status && <Status initial={status} />}
        {impacts && <Impacts choices={choices} declared={impacts} />}
        {concerned && <Concerned choices={choices} initial={concerned} />}
        {window && <Affected choices={choices} initial={window.targets} />}
        {window?.times && (
          <div className="grid gap-4 sm:grid-cols-2">
            <TimeCorrection name="starts_at" label="Start" initial={window.times.starts_at} />
            <TimeCorrection name="ends_at" label="End" initial={window.times.ends_at} />
          </div>
        )}
        {notify !== undefined && <Notify initial={notify} />}
        {needsApproval && <p className="hint">If you change it, someone else must publish it.</p>}
        <Action name="save">Save the draft</Action>
      </Form>
    </Section>
  );
}

export function DraftDetails(view: DraftView): ReactNode {
  const { draft, trial, mayPublish } = view;
  const path = `/admin/drafts/${draft.id}`;
  return (
    <>
      <Title>{`Draft: ${draft.title}`}</Title>
      <p className="text-muted -mt-2 mb-4 px-0.5 text-sm">
        {`${capitalised(draft.summary)}, by ${draft.writerName} · `}
        <Moment at={draft.writtenAt} />
      </p>
      {'problem' in trial ? (
        <Callout like="degraded">{`It cannot be published as it is. ${trial.problem}`}</Callout>
      ) : (
        <PreviewCard preview={trial.preview} draftPath={path} />
      )}
      <Form
        name="publish"
        hidden={'version' in trial ? { version: trial.version } : {}}
        className="flex flex-wrap items-center gap-x-5 gap-y-3 px-0.5"
      >
        {!mayPublish && (
          <p className="w-full text-sm font-medium">
            You wrote this, so someone else must publish it. Send them the address of this page.
          </p>
        )}
        {mayPublish && 'version' in trial && (
          <Action name="publish" look="primary">
            Publish
          </Action>
        )}
        <ConfirmAction summary="Delete" warning="Its text is gone for good.">
          <Action name="delete" look="small danger">
            Delete the draft
          </Action>
        </ConfirmAction>
      </Form>
      <Editing {...view} />
    </>
  );
}
