// OpenID Connect: the code flow, with PKCE, state and nonce.
import type { Configuration } from 'openid-client';
import { HOUR_MS, SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { oneLine, parseJson } from '@/lib/base/core/text';
import { isMapping } from '@/lib/base/fields/section';
import type { OidcConfig } from '@/lib/data/config/sections/auth';
import { standardFetch } from '@/lib/io/net/http/standard-fetch';
import { describeComparison, identityIn, isComplete, type Claims, type OidcIdentity } from './claims';

const TIMEOUT_MS = 10 * SECOND_MS;

/** The values of a started login, which the browser must bring back from the provider. */
export interface PendingLogin {
  state: string;
  nonce: string;
  verifier: string;
}

/** Prefers the provider's or the network's error message, since openid-client's own message is vague. */
export function describeOidcError(error: unknown): string {
  const { error: code, error_description: description, cause, status } = Object(error) as Claims;
  // For a refusal in a WWW-Authenticate header, the error code and description are in the cause's `parameters`.
  const { parameters } = Object(Array.isArray(cause) ? cause[0] : {}) as { parameters?: Claims };
  const errorParts = [code ?? parameters?.error, description ?? parameters?.error_description];
  const httpStatus = cause instanceof Response ? cause.status : status;
  const detail =
    errorParts.filter((each) => typeof each === 'string').join(': ') ||
    (typeof httpStatus === 'number' && httpStatus >= 300
      ? `it answered HTTP ${httpStatus}`
      : messageOf(cause instanceof Error ? cause : error));
  return oneLine(detail.replace(/\.$/, ''), 300);
}

/**
 * Keycloak puts roles only in the access token. The token came straight from the provider, so its signature needs no
 * check.
 */
function claimsInAccessToken(token: string, { iss, sub }: Claims): Claims {
  const claims = parseJson(Buffer.from(token.split('.')[1] ?? '', 'base64url').toString());
  return isMapping(claims) && claims.iss === iss && claims.sub === sub ? claims : {};
}

/**
 * Loads openid-client and contacts the provider only when someone logs in, so that an outage of the provider affects
 * nothing else.
 */
export class OidcClient {
  private discovered: { until: number; client: Promise<Configuration> } | undefined;

  constructor(
    readonly config: OidcConfig,
    private readonly redirectUri: string,
  ) {}

  async begin(): Promise<{ url: string; pending: PendingLogin }> {
    const oidc = await import('openid-client');
    const client = await this.discover();
    const pending = {
      state: oidc.randomState(),
      nonce: oidc.randomNonce(),
      verifier: oidc.randomPKCECodeVerifier(),
    };
    const url = oidc.buildAuthorizationUrl(client, {
      redirect_uri: this.redirectUri,
      scope: [...new Set(['openid', ...this.config.scopes])].join(' '),
      state: pending.state,
      nonce: pending.nonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(pending.verifier),
      code_challenge_method: 'S256',
    });
    return { url: url.href, pending };
  }

  /** `comparison` says which claims `roles` was compared with. It is shown to someone who gets no role. */
  async finish(
    query: URLSearchParams,
    { state, nonce, verifier }: PendingLogin,
  ): Promise<{ identity: OidcIdentity; comparison: string }> {
    const oidc = await import('openid-client');
    const client = await this.discover();
    const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier };
    const tokens = await oidc.authorizationCodeGrant(client, new URL(`${this.redirectUri}?${query}`), checks);
    const idTokenClaims = tokens.claims();
    if (!idTokenClaims) throw new Error('it sent no ID token');
    const sources: Claims[] = [idTokenClaims];
    let failure = '';
    // Many providers keep the ID token small, so ask for the user info too. Some, such as AD FS, refuse that request.
    if (client.serverMetadata().userinfo_endpoint && !isComplete(idTokenClaims, this.config)) {
      try {
        sources.push(await oidc.fetchUserInfo(client, tokens.access_token, idTokenClaims.sub));
      } catch (error) {
        failure = ` The provider's user info could not be read: ${describeOidcError(error)}.`;
      }
    }
    sources.push(claimsInAccessToken(tokens.access_token, idTokenClaims));
    return {
      identity: identityIn(sources, this.config),
      comparison: describeComparison(sources, this.config) + failure,
    };
  }

  private discover(): Promise<Configuration> {
    if (this.discovered && this.discovered.until > Date.now()) return this.discovered.client;
    const { issuer, client_id, client_secret, client_auth } = this.config;
    const client = import('openid-client').then((oidc) => {
      const withSecret = client_auth === 'basic' ? oidc.ClientSecretBasic : oidc.ClientSecretPost;
      // The config allows plain HTTP only on this machine.
      const execute = issuer.startsWith('http:') ? [oidc.allowInsecureRequests] : [];
      return oidc.discovery(
        new URL(issuer),
        client_id,
        undefined,
        client_secret ? withSecret(client_secret) : oidc.None(),
        { execute, [oidc.customFetch]: standardFetch(this.config, { timeoutMs: TIMEOUT_MS }) },
      );
    });
    client.catch(() => (this.discovered = undefined));
    this.discovered = { until: Date.now() + HOUR_MS, client };
    return client;
  }
}
