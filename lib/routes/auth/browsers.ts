import type { RequestHead } from '@/lib/base/core/request';

/**
 * Whether a request is from a web browser, which remembers a basic auth login until it is closed, and sends it by
 * itself. Over plain HTTP a browser sends no `Sec-Fetch-Site`, so the User-Agent is checked too.
 */
export function isFromBrowser({ headers }: RequestHead): boolean {
  const agent = headers['user-agent'] ?? '';
  // These mail clients are built on a browser engine, but fetch feeds and calendars with a login given for that
  // purpose.
  if (/\b(Thunderbird|Betterbird)\//.test(agent)) return false;
  const isNamedAsBrowser =
    /^Mozilla\/.*\b(Gecko|AppleWebKit)\//.test(agent) && !agent.includes('compatible;');
  return isNamedAsBrowser || headers['sec-fetch-site'] !== undefined;
}
