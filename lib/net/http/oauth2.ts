// Access tokens, by a refresh token or else by the client's own credentials (RFC 6749).
import * as z from 'zod';
import { rule, section } from '@/lib/config/fields/section';
import { httpUrl, list, rawText, text } from '@/lib/config/fields/values';
import { boundedCache } from '@/lib/core/cache';
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '@/lib/core/duration';
import { encodeForUrl } from '@/lib/core/escaping';
import { parseJson } from '@/lib/core/text';
import { withDeadline } from '@/lib/net/deadline';
import { explain, Failure } from '@/lib/net/failure';
import { readBody } from '@/lib/net/http/body';
import { basicAuth } from '@/lib/net/http/client';
import { fetchUrl } from '@/lib/net/http/fetch';
import type { TlsSettings } from '@/lib/net/tls/settings';

const TIMEOUT_MS = 20 * SECOND_MS;
/** For a provider that does not say. */
const DEFAULT_LIFETIME_MS = HOUR_MS;
/** A token is not used in its last minute, or the last half of a shorter life. */
const MARGIN_MS = MINUTE_MS;

export interface OAuth2Settings {
  token_url: string;
  client_id: string;
  client_secret?: string | undefined;
  refresh_token?: string | undefined;
  scopes?: string[] | undefined;
}

export const oauth2Keys = () => ({
  token_url: httpUrl(),
  client_id: text(),
  client_secret: rawText().min(1).optional(),
  refresh_token: text(20_000).optional(),
  scopes: list(text(), (words) => words.split(/[\s,]+/).filter(Boolean)).optional(),
});

/** How the provider is reached. */
interface Route {
  proxy: string | undefined;
  tls?: TlsSettings;
  resolver?: string | undefined;
}

export function oauth2Key(): z.ZodType<OAuth2Settings> {
  return section(oauth2Keys()).superRefine(
    rule(({ client_secret, refresh_token }, report) => {
      if (!client_secret && !refresh_token)
        report('client_secret', 'is required, unless there is a refresh_token.');
    }),
  );
}

const granted = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  expires_in: z.coerce.number().positive().optional().catch(undefined),
  refresh_token: z.string().min(1).optional().catch(undefined),
});
const refused = z.object({ error: z.string(), error_description: z.string().default('') });

/** Keeps one client's token until it ends. */
export class TokenSource {
  private token: { value: string; endsAt: number } | undefined;
  private renewing: Promise<string> | undefined;
  /** A provider may replace the refresh token with each use. The new one lasts only while we run. */
  private refreshToken: string | undefined;

  /** Providers take the client's secret in the body or as basic auth. This is the way to try first. */
  private usesBasicAuth = false;

  constructor(
    private readonly settings: OAuth2Settings,
    private readonly route: Route,
  ) {
    this.refreshToken = settings.refresh_token;
  }

  /** What the provider has given us, which must be masked like what the config holds. */
  secrets(): string[] {
    return [this.token?.value, this.refreshToken].flatMap((each) => each ?? []);
  }

  hasToken(): boolean {
    return Date.now() < (this.token?.endsAt ?? 0);
  }

  /** A failure is `unknown`, since it says nothing about what the token is for. */
  async get(): Promise<string> {
    if (this.token && this.hasToken()) return this.token.value;
    return (this.renewing ??= this.renew().finally(() => (this.renewing = undefined)));
  }

  /** For one that was refused. */
  expire(): void {
    if (this.token) this.token.endsAt = 0;
  }

  private async renew(): Promise<string> {
    const askedAt = Date.now();
    const { status, answer } = await this.askEitherWay().catch((error: unknown) => {
      throw new Failure(`We could not get a token from token_url. ${explain(error).message}`, {
        status: 'unknown',
      });
    });
    const { data } = granted.safeParse(answer);
    if (!data) {
      const { error, error_description } = refused.safeParse(answer).data ?? {};
      throw new Failure(
        error
          ? `The provider gave us no token. Check client_id, client_secret${this.refreshToken ? ', refresh_token' : ''} and scopes. It said: ${error} ${error_description}`
          : `We got HTTP ${status} and no token from token_url. Check that address.`,
        { status: 'unknown' },
      );
    }
    const lifeMs = data.expires_in ? data.expires_in * SECOND_MS : DEFAULT_LIFETIME_MS;
    this.token = { value: data.access_token, endsAt: askedAt + lifeMs - Math.min(MARGIN_MS, lifeMs / 2) };
    this.refreshToken &&= data.refresh_token ?? this.refreshToken;
    return data.access_token;
  }

  private async askEitherWay(): Promise<{ status: number; answer: unknown }> {
    const first = await this.ask(this.usesBasicAuth);
    const isClientRefused =
      first.status === 401 || refused.safeParse(first.answer).data?.error === 'invalid_client';
    if (!isClientRefused || !this.settings.client_secret) return first;
    const second = await this.ask(!this.usesBasicAuth);
    if (second.status !== 200) return first;
    this.usesBasicAuth = !this.usesBasicAuth;
    return second;
  }

  private ask(withBasicAuth: boolean): Promise<{ status: number; answer: unknown }> {
    const { token_url, client_id, client_secret = '', scopes } = this.settings;
    const { proxy, tls = {}, resolver } = this.route;
    const grant = this.refreshToken
      ? { grant_type: 'refresh_token', refresh_token: this.refreshToken }
      : { grant_type: 'client_credentials' };
    const fields = Object.entries({
      ...grant,
      ...(!withBasicAuth && { client_id, client_secret }),
      scope: scopes?.join(' '),
    });
    const request = {
      url: new URL(token_url),
      method: 'POST',
      headers: {
        'content-type': 'application/x-www-form-urlencoded',
        accept: 'application/json',
        ...(withBasicAuth && {
          authorization: basicAuth(encodeForUrl(client_id), encodeForUrl(client_secret)),
        }),
      },
      body: `${new URLSearchParams(fields.flatMap(([name, value]) => (value ? [[name, value]] : [])))}`,
      tls,
      resolver,
      proxy: proxy ? new URL(proxy) : undefined,
    };
    return withDeadline(TIMEOUT_MS, async (deadline) => {
      const { status, response } = await fetchUrl(request, false, deadline);
      return { status, answer: parseJson((await readBody(response, deadline)).text) };
    });
  }
}

const sources = boundedCache<TokenSource>(1000);

/** The same for the same settings, so that a reload keeps the token. */
export function tokenSourceOf(settings: OAuth2Settings, route: Route): TokenSource {
  const key = JSON.stringify([settings, route]);
  const source = sources.get(key) ?? new TokenSource(settings, route);
  sources.set(key, source);
  return source;
}
