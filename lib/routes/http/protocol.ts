// What the main thread, which holds the connections, and the web thread, which makes the answers, ask of each other.
import type { OutgoingHttpHeaders } from 'node:http';
import type { RequestHead } from '@/lib/base/core/request';

export interface ForwardedRequest extends RequestHead {
  id: number;
}

/** What an answer depends on, beside the host and the path. */
export interface Dependencies {
  parameters: string[];
  headers: string[];
}

export interface Answer {
  status: number;
  headers: OutgoingHttpHeaders;
  body: Uint8Array;
  /** Set if the answer may be reused for every request that has the same values for these headers and parameters. */
  dependsOn?: Dependencies | undefined;
  /** The connection stays open after the body, for `sendEvent`. */
  isStream?: true | undefined;
}

export interface ServiceOptions {
  configFile: string;
  logLevel: string;
  fallbackConfig: boolean;
}

/**
 * The result of starting the service. A refusal is returned, not thrown, since an error loses its class between
 * threads.
 */
export type Start = { url: string } | { refusal: string; exitCode: 1 | 2 };

/** What the main thread asks of the web thread. */
export interface WebCalls {
  start(): Promise<Start>;
  answer(request: ForwardedRequest): Promise<Answer>;
  noteClosedStream(requestId: number): Promise<void>;
  logError(message: string): Promise<void>;
  reload(): Promise<void>;
  stop(): Promise<void>;
}

/**
 * What the web thread asks of the main thread. These calls and the answers to requests arrive in the order they were
 * sent.
 */
export interface FrontCalls {
  listen(host: string | undefined, port: number): Promise<{ port: number } | { problem: string }>;
  /** From now on, a CONNECT is passed to this port on loopback, where the other instances log in. */
  acceptInstances(port: number): Promise<void>;
  readBody(requestId: number, maxBytes: number): Promise<Uint8Array | 'too-large' | 'cut-off'>;
  /** A status or the config has changed, so no answer from before may be given again. */
  dropAnswers(): void;
  sendEvent(requestIds: number[], text: string): void;
  endStreams(requestIds: number[]): void;
  close(): Promise<void>;
}
