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

/** What must come back with the browser. */
export interface PendingLogin {
  state: string;
  nonce: string;
  verifier: string;
}

/** The library's own message is general. The provider's, or the network's, says more. */
export function describeOidcError(error: unknown): string {
  const { error: code, error_description: description, cause, status } = Object(error) as Claims;
  // A refusal in a WWW-Authenticate header has its words there.
  const { parameters } = Object(Array.isArray(cause) ? cause[0] : {}) as { parameters?: Claims };
  const said = [code ?? parameters?.error, description ?? parameters?.error_description];
  const httpStatus = cause instanceof Response ? cause.status : status;
  const detail =
    said.filter((each) => typeof each === 'string').join(': ') ||
    (typeof httpStatus === 'number' && httpStatus >= 300
      ? `it answered HTTP ${httpStatus}`
      : messageOf(cause instanceof Error ? cause : error));
  return oneLine(detail.replace(/\.$/, ''), 300);
}

/** Keycloak has its roles only there. We got it from the provider itself, so its signature would tell us nothing more. */
function claimsInAccessToken(token: string, { iss, sub }: Claims): Claims {
  const claims = parseJson(Buffer.from(token.split('.')[1] ?? '', 'base64url').toString());
  return isMapping(claims) && claims.iss === iss && claims.sub === sub ? claims : {};
}

/** It loads its library and asks the provider only when someone logs in, so that a provider's outage affects nothing else. */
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

  /** `comparison` says what `roles` was compared with, for the refusal of someone who has none. */
  async finish(
    query: URLSearchParams,
    { state, nonce, verifier }: PendingLogin,
  ): Promise<{ identity: OidcIdentity; comparison: string }> {
    const oidc = await import('openid-client');
    const client = await this.discover();
    const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier };
    const tokens = await oidc.authorizationCodeGrant(client, new URL(`${this.redirectUri}?${query}`), checks);
    const inToken = tokens.claims();
    if (!inToken) throw new Error('it sent no ID token');
    const sources: Claims[] = [inToken];
    let failure = '';
    // Many providers keep the ID token small. Some, such as AD FS, refuse to say more.
    if (client.serverMetadata().userinfo_endpoint && !isComplete(inToken, this.config)) {
      try {
        sources.push(await oidc.fetchUserInfo(client, tokens.access_token, inToken.sub));
      } catch (error) {
        failure = ` The provider's user info could not be read: ${describeOidcError(error)}.`;
      }
    }
    sources.push(claimsInAccessToken(tokens.access_token, inToken));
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
