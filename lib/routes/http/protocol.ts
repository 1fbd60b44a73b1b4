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
  /** Set if every request that agrees in these may get the same answer. */
  dependsOn?: Dependencies | undefined;
  /** The connection stays open after the body, for `sendEvent`. */
  isStream?: true | undefined;
}

export interface ServiceOptions {
  configFile: string;
  logLevel: string;
  fallbackConfig: boolean;
}

/** An error loses its class on its way to another thread, so a refusal is a value. */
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

/** What the web thread asks of the main thread. The calls arrive in order, also with the answers. */
export interface FrontCalls {
  listen(host: string | undefined, port: number): Promise<{ port: number } | { problem: string }>;
  readBody(requestId: number, maxBytes: number): Promise<Uint8Array | 'too-large' | 'cut-off'>;
  /** A status or the config has changed, so no answer from before may be given again. */
  dropAnswers(): void;
  sendEvent(requestIds: number[], text: string): void;
  endStreams(requestIds: number[]): void;
  close(): Promise<void>;
}
