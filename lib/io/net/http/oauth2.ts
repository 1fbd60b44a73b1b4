// Access tokens, by a refresh token or else by the client's own credentials (RFC 6749).
import type { ClientAuth } from 'oauth4webapi';
import * as z from 'zod';
import { boundedCache } from '@/lib/base/core/cache';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { encodeForUrl } from '@/lib/base/core/escaping';
import { parseJson } from '@/lib/base/core/text';
import { rule, section } from '@/lib/base/fields/section';
import { httpUrl, list, rawText, text } from '@/lib/base/fields/values';
import { explain, Failure } from '@/lib/io/net/failure';
import { basicAuth } from './client';
import type { ConnectionOptions } from './keys';
import { RefreshToken } from './refresh-token';
import { standardFetch } from './standard-fetch';

const TIMEOUT_MS = 20 * SECOND_MS;
/** Used if the provider does not say when a token expires. */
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
interface Route extends ConnectionOptions {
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

/** Caches one client's access token until it expires. */
export class TokenSource {
  private token: { value: string; endsAt: number } | undefined;
  private renewing: Promise<string> | undefined;
  private readonly refreshToken: RefreshToken | undefined;

  /** Which way to try first. Some providers want the client secret in the body, and others as basic auth. */
  private usesBasicAuth = false;

  constructor(
    private readonly settings: OAuth2Settings,
    private readonly route: Route,
  ) {
    this.refreshToken = settings.refresh_token ? new RefreshToken(settings.refresh_token) : undefined;
  }

  /** The tokens from the provider, which must be masked like the secrets in the config. */
  secrets(): string[] {
    return [this.token?.value, this.refreshToken?.value].flatMap((each) => each ?? []);
  }

  hasToken(): boolean {
    return Date.now() < (this.token?.endsAt ?? 0);
  }

  /** Returns an access token. A failure is `unknown`, since it says nothing about the service that needs the token. */
  async get(): Promise<string> {
    if (this.token && this.hasToken()) return this.token.value;
    return (this.renewing ??= this.renew().finally(() => (this.renewing = undefined)));
  }

  /** A refresh token lapses if it is not used, and months may pass without a mail. Call this daily. */
  async keepAlive(): Promise<void> {
    if (!this.refreshToken) return;
    this.refreshToken.reload();
    if (Math.abs(Date.now() - this.refreshToken.usedAt) < DAY_MS / 2) return;
    this.expire();
    await this.get();
  }

  /** Marks the access token as expired, as after a server has refused it. */
  expire(): void {
    if (this.token) this.token.endsAt = 0;
  }

  private async renew(): Promise<string> {
    const askedAt = Date.now();
    this.refreshToken?.reload();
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
    this.refreshToken?.noteUse(data.refresh_token);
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

  /** We parse the response ourselves, since the library would refuse providers that deviate from the standard. */
  private async ask(withBasicAuth: boolean): Promise<{ status: number; answer: unknown }> {
    const oauth = await import('oauth4webapi');
    const { token_url, client_id, client_secret, scopes } = this.settings;
    const server = { issuer: token_url, token_endpoint: token_url };
    const inBody = client_secret ? oauth.ClientSecretPost(client_secret) : oauth.None();
    // The library's basic auth also escapes "-", "_" and ".", which many providers do not unescape.
    const inHeader: ClientAuth = (_server, _client, _body, headers) =>
      headers.set('authorization', basicAuth(encodeForUrl(client_id), encodeForUrl(client_secret ?? '')));
    const auth = withBasicAuth ? inHeader : inBody;
    const scope: Record<string, string> = scopes?.length ? { scope: scopes.join(' ') } : {};
    const options = {
      [oauth.customFetch]: standardFetch(this.route, { timeoutMs: TIMEOUT_MS }),
      [oauth.allowInsecureRequests]: true,
    };
    const response = await (this.refreshToken
      ? oauth.refreshTokenGrantRequest(server, { client_id }, auth, this.refreshToken.value, {
          ...options,
          additionalParameters: scope,
        })
      : oauth.clientCredentialsGrantRequest(server, { client_id }, auth, scope, options));
    return { status: response.status, answer: parseJson(await response.text()) };
  }
}

const sources = boundedCache<TokenSource>(1000);

/** Returns the same source for the same settings, so that a config reload keeps the token. */
export function tokenSourceOf(settings: OAuth2Settings, route: Route): TokenSource {
  const key = JSON.stringify([settings, route]);
  const source = sources.get(key) ?? new TokenSource(settings, route);
  sources.set(key, source);
  return source;
}
