import { createHash } from 'node:crypto';
import { mapValues } from '@/lib/base/core/lists';
import { isMapping } from '@/lib/base/fields/section';

/** A digest of each section as it is written, without the keys that may differ from one instance to the next. */
export function sectionDigests({
  standby,
  storage,
  server,
  ...sections
}: Record<string, unknown>): Record<string, string> {
  const { listen, ...shared } = isMapping(server) ? server : {};
  return mapValues({ ...sections, server: shared }, (section) =>
    createHash('sha256').update(JSON.stringify(section)).digest('base64url'),
  );
}
