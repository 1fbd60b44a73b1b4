// OpenID Connect: the code flow, with PKCE, state and nonce.
import type { Configuration } from 'openid-client';
import type { OidcConfig } from '@/lib/config/sections/auth';
import { HOUR_MS } from '@/lib/core/duration';
import { messageOf } from '@/lib/core/errors';
import { ROLES } from '@/lib/core/roles';
import { oneLine } from '@/lib/core/text';
import { MAX_NAME_LENGTH } from './principal';

const TIMEOUT_SECONDS = 10;

/** What must come back with the browser. */
export interface PendingLogin {
  state: string;
  nonce: string;
  verifier: string;
}

/** `address` only if the provider has verified it. `groups` has those that the config names, so that a cookie holds it. */
export interface OidcIdentity {
  name: string;
  address: string | undefined;
  groups: string[];
}

/** The library's own message is general. The provider's, or the network's, says more. */
export function describeOidcError(error: unknown): string {
  const {
    error: code,
    error_description: description,
    cause,
  } = Object(error) as Partial<Record<string, unknown>>;
  const detail =
    [description, code].find((each) => typeof each === 'string') ??
    messageOf(cause instanceof Error ? cause : error);
  return oneLine(detail.replace(/\.$/, ''), 300);
}

/** It loads its library and asks the provider only when someone logs in, so that a provider's outage affects nothing else. */
export class OidcClient {
  private discovered: { until: number; client: Promise<Configuration> } | undefined;

  constructor(
    readonly config: OidcConfig,
    private readonly redirectUri: string,
  ) {}

  async begin(): Promise<{ url: string; pending: PendingLogin }> {
    const [oidc, client] = [await import('openid-client'), await this.discover()];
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

  async finish(query: URLSearchParams, { state, nonce, verifier }: PendingLogin): Promise<OidcIdentity> {
    const [oidc, client, { groups_claim, roles }] = [
      await import('openid-client'),
      await this.discover(),
      this.config,
    ];
    const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier };
    const tokens = await oidc.authorizationCodeGrant(client, new URL(`${this.redirectUri}?${query}`), checks);
    const inToken = tokens.claims();
    if (!inToken) throw new Error('it sent no ID token');
    // Many providers keep the ID token small.
    const asksMore =
      client.serverMetadata().userinfo_endpoint && !(groups_claim in inToken && 'email' in inToken);
    const asked = asksMore ? await oidc.fetchUserInfo(client, tokens.access_token, inToken.sub) : {};
    const claims: Partial<Record<string, unknown>> = { ...asked, ...inToken };
    // An address and the word that it is verified count only if they came together.
    const { email, email_verified }: Partial<Record<string, unknown>> =
      'email_verified' in inToken ? inToken : asked;
    const address = email_verified === true && typeof email === 'string' ? email : undefined;
    const own = [claims[groups_claim]].flat();
    const name = [address, claims.preferred_username].find((each) => typeof each === 'string') ?? inToken.sub;
    return {
      name: oneLine(name, MAX_NAME_LENGTH),
      address,
      groups: ROLES.flatMap((role) => roles[role]).filter((group) => own.includes(group)),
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
        { execute, timeout: TIMEOUT_SECONDS },
      );
    });
    client.catch(() => (this.discovered = undefined));
    this.discovered = { until: Date.now() + HOUR_MS, client };
    return client;
  }
}
