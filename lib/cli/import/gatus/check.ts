// Converts one Gatus endpoint's check to our config keys.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import {
  asList,
  asMap,
  asText,
  hasVariable,
  optionalMap,
  optionalText,
  Unsupported,
  type AddNote,
  type Keys,
} from '@/lib/cli/import/import-plan';
import { argumentOf, containedText, holds } from './conditions';
import type { Conditions } from './expectations';
import { flagOf, resolved, settled } from './values';

interface Parts {
  endpoint: Keys;
  client: Keys;
  url: string;
  /** The URL without its scheme. */
  address: string;
  conditions: Conditions;
  note: AddNote;
}

/** `isSecure` is false where the endpoint has no certificate. */
function tlsKeys({ client, conditions, note }: Parts, isSecure = true): Keys {
  const isInsecure = flagOf(client.insecure, note);
  const clientTls = asMap(client.tls);
  const [cert, key] = [clientTls['certificate-file'], clientTls['private-key-file']].map((path) =>
    optionalText(settled(path, note)),
  );
  const isMissing = [cert, key].some((path) => path && !existsSync(path));
  if (isMissing)
    note(
      `it is paused, since ${cert} and ${key} were not found. Set tls.cert_file and tls.key_file, and remove paused`,
    );
  if (/once|freely/.test(asText(clientTls.renegotiation)))
    note('if the server renegotiates TLS insecurely, set tls.legacy');
  const cert_down = conditions.atLeast('CERTIFICATE_EXPIRATION');
  if (cert_down && !isSecure)
    note('its address has no TLS, so cert_down counts only if it redirects to https:// on the same host');
  return {
    paused: isMissing || undefined,
    tls: optionalMap({
      verify: isInsecure ? false : undefined,
      ...(cert && key && !isMissing && { cert_file: resolve(cert), key_file: resolve(key) }),
    }),
    // In Gatus, a certificate that is not verified may also have expired.
    cert_warning: isInsecure ? '0s' : undefined,
    cert_down,
  };
}

function oauth2Of(client: Keys): Keys | undefined {
  const given = optionalMap(client.oauth2);
  return (
    given && {
      type: 'oauth2',
      token_url: given['token-url'],
      client_id: given['client-id'],
      client_secret: given['client-secret'],
      scopes: asList(given.scopes).length > 0 ? given.scopes : undefined,
    }
  );
}

function http(parts: Parts): Keys {
  const { endpoint, client, url, conditions, note } = parts;
  const proxy = optionalText(client['proxy-url']);
  const method = settled(endpoint.method, note).toUpperCase();
  if (/^socks/i.test(resolved(proxy) ?? proxy ?? '')) throw new Unsupported('it goes through a SOCKS proxy');
  if (client['identity-aware-proxy'])
    throw new Unsupported("it signs in to Google's Identity-Aware Proxy, which we cannot");
  const isGraphql = flagOf(endpoint.graphql, note);
  const headers = asMap(endpoint.headers);
  const auth = oauth2Of(client);
  const hasType = Object.keys(headers).some((name) => /^content-type$/i.test(name));
  return {
    type: 'http',
    url,
    method: method && method !== 'GET' ? method : undefined,
    headers: optionalMap({
      ...headers,
      ...(isGraphql && !hasType && { 'Content-Type': 'application/json' }),
    }),
    body: isGraphql ? JSON.stringify({ query: asText(endpoint.body) }) : optionalText(endpoint.body),
    auth,
    expect_status: conditions.statuses(),
    ...conditions.bodyKeys(),
    follow_redirects: flagOf(client['ignore-redirect'], note) ? false : undefined,
    proxy,
    resolver: optionalText(client['dns-resolver'])?.replace(/^\w+:\/\//, ''),
    ...tlsKeys(parts, !/^http:/i.test(url)),
  };
}

function dns({ endpoint, url, conditions, note }: Parts): Keys {
  const query = asMap(endpoint.dns);
  conditions.assume('DNS_RCODE', 'NOERROR', '');
  const expect = conditions.bodyTexts((operand) =>
    (argumentOf('pat', operand) ?? argumentOf('any', operand)) === undefined ? operand : undefined,
  );
  return {
    type: 'dns',
    host: query['query-name'],
    record: settled(query['query-type'], note) || undefined,
    server: url,
    expect,
  };
}

function websocket(parts: Parts): Keys {
  const { endpoint, url, conditions, note } = parts;
  const exact = conditions.bodyTexts((operand) => (/^(pat|any)\(/.test(operand) ? undefined : operand)) ?? [];
  if (exact.length > 0) note('a message passes here if it contains the expected text');
  const texts = [...exact, ...(conditions.bodyTexts(containedText) ?? [])];
  return {
    type: 'websocket',
    url,
    send: optionalText(endpoint.body),
    headers: optionalMap(endpoint.headers),
    expect_body: texts.length > 0 ? texts : undefined,
    ...tlsKeys(parts, /^wss/i.test(url)),
  };
}

function grpc(parts: Parts): Keys {
  const { address, url, conditions, note } = parts;
  if (!conditions.has('BODY')) note('it is down here unless its health service says SERVING');
  conditions.skip(
    'BODY',
    (condition) =>
      condition.path === '.status' && holds('SERVING', condition) && !holds('NOT_SERVING', condition),
  );
  const secure = /^grpcs/i.test(url) ? tlsKeys(parts) : undefined;
  return { type: 'grpc', addr: address, ...secure, tls: secure && (secure.tls ?? true) };
}

function certificate(parts: Parts): Keys {
  if (parts.endpoint.body) parts.note('its body is not sent: only the certificate is checked');
  return {
    type: 'tls',
    addr: parts.address,
    starttls: /^starttls/i.test(parts.url) ? 'smtp' : undefined,
    ...tlsKeys(parts),
  };
}

const SCHEMES = new Map<string, (parts: Parts) => Keys>(
  Object.entries({
    http,
    https: http,
    ws: websocket,
    wss: websocket,
    grpc,
    grpcs: grpc,
    tls: certificate,
    starttls: certificate,
    tcp: ({ endpoint, address, conditions }: Parts) => ({
      type: 'tcp',
      addr: address,
      send: optionalText(endpoint.body),
      expect_text: conditions.wholeBody(),
    }),
    icmp: ({ address, client }: Parts) => ({
      type: 'ping',
      host: address,
      count: 1,
      ip_family: /^ip([46])$/.exec(asText(client.network))?.[1],
    }),
    ssh({ endpoint, address, conditions }: Parts) {
      if (Object.values(asMap(endpoint.ssh)).some(Boolean))
        throw new Unsupported('it runs a command by SSH. Have that command call a check-in instead');
      conditions.assume('STATUS', '0', '1');
      return {
        type: 'tcp',
        addr: /:\d+$/.test(address) || hasVariable(address) ? address : `${address}:22`,
        expect_body: 'SSH-',
      };
    },
  }),
);

function urlOf(endpoint: Keys, conditions: Conditions, note: AddNote): [scheme: string, url: string] {
  const written = asText(endpoint.url).trim();
  const schemeOf = (url = ''): string | undefined => /^([a-z]+):\/\//i.exec(url)?.[1]?.toLowerCase();
  const writtenScheme = schemeOf(written);
  const resolvedScheme = schemeOf(resolved(written));
  if (writtenScheme) return [writtenScheme, written];
  if (!hasVariable(written)) throw new Unsupported('its url has no scheme, such as https://');
  // Only a whole URL can stay in its variable.
  if (resolvedScheme)
    return [resolvedScheme, /^(http|ws)/.test(resolvedScheme) ? written : settled(written, note)];
  if (!conditions.has('STATUS') && !conditions.has('BODY'))
    note(`${written} was not set at the import, and is taken for an HTTP address`);
  return ['http', written];
}

/** Consumes the conditions that this type of check supports. The rest stay in `conditions`. */
export function checkKeys(endpoint: Keys, conditions: Conditions, note: AddNote): Keys {
  const client = asMap(endpoint.client);
  if (client.tunnel) throw new Unsupported('it goes through an SSH tunnel');
  const [scheme, url] = endpoint.dns ? ['dns', asText(endpoint.url)] : urlOf(endpoint, conditions, note);
  const convert = scheme === 'dns' ? dns : SCHEMES.get(scheme);
  if (!convert) throw new Unsupported(`we have no check for ${scheme}://`);
  conditions.assume('CONNECTED', 'true', 'false');
  const keys = convert({
    endpoint,
    client,
    url,
    address: url.replace(/^\w+:\/\/|\/$/g, ''),
    conditions,
    note,
  });
  if (keys.type !== 'http') {
    conditions.assume('STATUS', '0');
    if (client['dns-resolver'] && keys.type !== 'dns') note("its name is looked up by the system's resolver");
  }
  return keys;
}
