import { httpUrl, text } from '@/lib/base/fields/values';

/** The keys that name a place in an object store. */
export const bucketKeys = {
  bucket: text(255).regex(/^[\w.-]+$/, 'must be only the name of the bucket.'),
  endpoint: httpUrl()
    .refine((url) => !/[?#@]/.test(url), 'must have no login, query or fragment.')
    .optional(),
  region: text(60)
    .regex(/^[\w-]+$/, 'must be a region such as eu-central-1.')
    .default('us-east-1'),
  prefix: text(500)
    .refine((prefix) => !/(^|\/)\.\.?(\/|$)/.test(prefix), 'cannot have . or .. as a folder.')
    .transform((prefix) => prefix.split('/').filter(Boolean).join('/'))
    .default(''),
  access_key_id: text(),
  secret_access_key: text(),
};
