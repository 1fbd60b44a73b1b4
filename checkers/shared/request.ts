// What the checks that send an HTTP request share: headers, a login, a resolver and TLS.
import type { CookieJar } from 'tough-cookie';
import * as z from 'zod';
import type { ProbeContext } from '@/checkers/checker';
import { rule, section, type OptionsOf, type Report } from '@/lib/base/fields/section';
import { choice, rawText } from '@/lib/base/fields/values';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { basicAuth, type HttpRequest } from '@/lib/io/net/http/client';
import { fetchUrl, type Fetched } from '@/lib/io/net/http/fetch';
import { connectionKeys, headersKey, routeOf, validateUrlTls } from '@/lib/io/net/http/keys';
import { oauth2Keys, tokenSourceOf, type OAuth2Settings } from '@/lib/io/net/http/oauth2';
import { dnsServerKey } from '@/lib/io/net/resolver';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { forOtherHost } from '@/lib/io/net/tls/settings';

const AUTH_KEYS = {
  password: { required: ['username', 'password'], optional: [] },
  oauth2: { required: ['token_url', 'client_id', 'client_secret'], optional: ['scopes'] },
};

type Auth =
  { type: 'basic' | 'digest'; username: string; password: string } | ({ type: 'oauth2' } & OAuth2Settings);

function authKey(): z.ZodType<Auth | undefined> {
  const { refresh_token, ...client } = z.object(oauth2Keys()).partial().shape;
  const keys = {
    type: choice(['basic', 'digest', 'oauth2']),
    username: rawText()
      .regex(/^\P{Cc}*$/u, 'must be one line.')
      .optional(),
    password: rawText().optional(),
    ...client,
  };
  const schema = section(keys).superRefine(
    rule(({ type, ...given }, report) => {
      const { required, optional } = AUTH_KEYS[type === 'oauth2' ? type : 'password'];
      for (const key of required) if (!(key in given)) report(key, `is required for ${type}.`);
      for (const key of Object.keys(given))
        if (![...required, ...optional].includes(key)) report(key, `has no effect with ${type}.`);
    }),
  );
  return (schema as z.ZodType<Auth>).optional();
}

export const requestKeys = (baseDir: BaseDir) =>
  ({
    headers: headersKey(),
    auth: authKey(),
    resolver: dnsServerKey(),
    ...connectionKeys(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof requestKeys> & { url: string };

export function validateRequest(options: Options, report: Report): void {
  validateUrlTls(options, report);
  if (options.auth && Object.keys(options.headers).some((name) => name.toLowerCase() === 'authorization'))
    report('auth', 'replaces the Authorization header. Keep one of the two.');
}

/** What a check type adds to the request. The operator's headers override these `headers`. */
interface RequestParts extends Partial<Pick<HttpRequest, 'method' | 'headers' | 'body' | 'family'>> {
  follow?: boolean;
  jar?: CookieJar | undefined;
}

/** Sends a check's request, logged in as `auth` says. */
export async function fetchTarget(
  { url, headers, auth, resolver, tls, proxy }: Options,
  { follow = true, ...parts }: RequestParts,
  deadline: Deadline,
  context: ProbeContext,
): Promise<Fetched> {
  const request = { method: 'GET', ...parts, url: new URL(url), ...routeOf({ tls, proxy }), resolver };
  const send = (more: Record<string, string> = {}): Promise<Fetched> =>
    fetchUrl(
      {
        ...request,
        headers: { ...parts.headers, ...headers, ...more },
        digest: auth?.type === 'digest' ? auth : undefined,
      },
      follow,
      deadline,
    );
  if (auth?.type !== 'oauth2') {
    if (auth?.type !== 'basic') return send();
    const authorization = basicAuth(auth.username, auth.password);
    context.mask(authorization.replace('Basic ', ''));
    return send({ authorization });
  }

  const tokens = tokenSourceOf(auth, { proxy, tls: forOtherHost(request.tls), resolver });
  async function sendWithToken(): Promise<Fetched> {
    // Without a token we have not reached the target, so its status is unknown.
    deadline.onTimeout = new Failure('We got no token from token_url in time.', { status: 'unknown' });
    const token = await context.untimed(tokens.get());
    deadline.onTimeout = undefined;
    context.mask(token);
    return send({ authorization: `Bearer ${token}` });
  }
  const wasCached = tokens.hasToken();
  const fetched = await sendWithToken();
  if (fetched.status !== 401 || !wasCached) return fetched;
  // The cached token may have been revoked before it expired, so try once with a new token.
  fetched.response.close();
  tokens.expire();
  return sendWithToken();
}
