import { index, integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';

/**
 * A request to publish something, stored until a person lets it be carried out. No other table knows of it, so nothing
 * that builds a page or a mail can show it.
 */
export const drafts = sqliteTable(
  'drafts',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    subject: text('subject', { enum: ['incident', 'window'] }).notNull(),
    /** For a new incident or window, the id that is reserved for it. */
    subjectId: integer('subject_id').notNull(),
    /** The update that it corrects. For a new update, an id by which the API addresses it until it is published. */
    updateId: integer('update_id'),
    /** A `Posting`: see lib/domain/drafts/posting.ts. */
    posting: text('posting', { mode: 'json' }).notNull(),
    /** The person or token that last changed it, as `Actor` has them. */
    writerId: text('writer_id').notNull(),
    writerName: text('writer_name').notNull(),
    writtenAt: integer('written_at').notNull(),
  },
  (table) => [index('drafts_subject').on(table.subject, table.subjectId)],
);
