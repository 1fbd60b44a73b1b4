/** Spreads a crowd's refreshes, and makes one of several events in a row. */
const SPREAD_MS = 400;

export interface StreamListener {
  /** Connects while the tab is in view, and else hangs up: a browser has only six connections to a host. */
  adjust(): void;
  stop(): void;
}

/** Calls `onChange` when the event stream tells of a revision other than `shown()`. Without a stream it never does. */
export function listen(base: string, shown: () => string, onChange: () => void): StreamListener {
  let source: EventSource | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const stop = (): void => {
    source?.close();
    clearTimeout(timer);
    source = undefined;
    timer = undefined;
  };
  function onMessage({ data }: MessageEvent<string>): void {
    if ((JSON.parse(data) as { revision: string }).revision === shown()) return;
    timer ??= setTimeout(() => {
      timer = undefined;
      onChange();
    }, SPREAD_MS * Math.random());
  }
  function adjust(): void {
    if (document.hidden) return stop();
    // The browser reconnects by itself, but not after a refusal.
    if (source && source.readyState !== EventSource.CLOSED) return;
    source = new EventSource(new URL(`${base}/api/v1/events`, location.origin));
    source.onmessage = onMessage;
  }
  return { adjust, stop };
}
