import { boundedCache } from '@/lib/base/core/cache';
import type { Log } from '@/lib/base/core/log';
import type { RequestHead } from '@/lib/base/core/request';
import { ClientAddresses } from './client-address';
import type { Attempt, Credentials, Match } from './credentials';
import type { Principal } from './principal';
import { Throttle } from './throttle';

/** Wrong guesses in five minutes, from one address. */
const MAX_FAILED_LOGINS = 10;
/**
 * The limit for a client that has logged in before. Someone at the same address can pose as that client, so it needs a
 * limit too.
 */
const MAX_FAILED_LOGINS_OF_KNOWN_CLIENT = 200;
const MAX_KNOWN_CLIENTS = 20_000;
/** How many passwords may wait to be hashed, in total and from one address. */
const MAX_HASHING = 32;
const MAX_HASHING_PER_ADDRESS = 8;

/** `principal` is undefined for a visitor. */
export type Admitted = { principal: Principal | undefined };
export type AuthResult = Admitted | { status: 401 } | { status: 429; waitSeconds: number };

/** The credentials that give access to one page. A reload replaces `credentials`. */
interface Logins {
  pageId: string;
  credentials: Credentials;
}

/**
 * Checks credentials, and limits guessing. All pages share one verifier, or each page would give a guesser more tries.
 */
export class Verifier {
  readonly addresses: ClientAddresses;
  private readonly newClients: Throttle;
  private readonly knownClients: Throttle;
  /** For each client, the credentials that it has got right. */
  private readonly provenLogins = boundedCache<Set<string>>(MAX_KNOWN_CLIENTS);
  private readonly hashing = new Map<string, { address: string; result: Promise<AuthResult> }>();
  private readonly pages = new Map<string, Logins>();
  private lastHashing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly log: Log,
    now: () => number = () => performance.now(),
  ) {
    this.newClients = new Throttle(MAX_FAILED_LOGINS, now);
    this.knownClients = new Throttle(MAX_FAILED_LOGINS_OF_KNOWN_CLIENT, now);
    this.addresses = new ClientAddresses(log);
  }

  /**
   * Adds a page's logins. A browser sends one page's password to the pages below it too, which must not count as a
   * wrong guess.
   */
  register(logins: Logins): void {
    this.pages.set(logins.pageId, logins);
  }

  verify(request: RequestHead, attempt: Attempt, logins: Logins): AuthResult | Promise<AuthResult> {
    const address = this.addresses.of(request);
    const client = `${address} ${request.headers['user-agent']?.slice(0, 200)}`;
    const match = logins.credentials.known(attempt);
    const needsHashing = [...this.pages.values()].some(({ credentials }) =>
      credentials.needsHashing(attempt),
    );
    if (match || !needsHashing || this.newClients.waitSeconds(address) > 0)
      return this.judge(attempt, match, address, client);

    // A browser sends several requests for a page at once. They share one hash computation.
    const key = `${logins.pageId} ${attempt.digest} ${client}`;
    const waiting = this.hashing.get(key);
    if (waiting) return waiting.result;
    const fromAddress = [...this.hashing.values()].filter((each) => each.address === address);
    if (this.hashing.size >= MAX_HASHING || fromAddress.length >= MAX_HASHING_PER_ADDRESS)
      return { status: 429, waitSeconds: 2 };
    const result = this.lastHashing
      .then(() => this.verifyHash(attempt, logins, address, client))
      .finally(() => this.hashing.delete(key));
    this.lastHashing = result.catch(() => undefined);
    this.hashing.set(key, { address, result });
    return result;
  }

  private async verifyHash(
    attempt: Attempt,
    logins: Logins,
    address: string,
    client: string,
  ): Promise<AuthResult> {
    const { credentials } = logins;
    const match =
      this.newClients.waitSeconds(address) > 0
        ? undefined
        : (credentials.known(attempt) ?? (await credentials.verify(attempt)));
    if (!match && this.newClients.waitSeconds(address) === 0 && !this.opensAnyPage(attempt))
      for (const other of this.pages.values())
        if (other !== logins) await other.credentials.verifyVisitor(attempt);
    // A config reload during the hashing may have removed the login. If the credentials were replaced, verify again.
    return credentials === logins.credentials
      ? this.judge(attempt, match, address, client)
      : this.verifyHash(attempt, logins, address, client);
  }

  private opensAnyPage(attempt: Attempt): boolean {
    return [...this.pages.values()].some(({ credentials }) => credentials.known(attempt));
  }

  private judge(attempt: Attempt, match: Match | undefined, address: string, client: string): AuthResult {
    const proven = this.provenLogins.get(client);
    const waitSeconds = this.newClients.waitSeconds(address);
    if (waitSeconds > 0) {
      // During a lock-out, accept only credentials that this same client got right before, so that a guesser learns
      // nothing.
      if (match && proven?.has(match.id) && this.knownClients.waitSeconds(client) === 0)
        return { principal: match.principal };
      if (proven) this.knownClients.count(client);
      return { status: 429, waitSeconds };
    }
    if (match) {
      this.provenLogins.set(client, (proven ?? new Set<string>()).add(match.id));
      return { principal: match.principal };
    }
    if (this.opensAnyPage(attempt)) return { status: 401 };
    this.newClients.count(address);
    if (this.newClients.waitSeconds(address) > 0)
      this.log.warn(
        { address },
        `${address} sent wrong credentials ${MAX_FAILED_LOGINS} times, and must wait`,
      );
    return { status: 401 };
  }
}
