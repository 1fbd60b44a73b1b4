/** The longest random delay before a refresh. It spreads out visitors' requests, and merges a burst of events. */
const SPREAD_MS = 400;

export interface StreamListener {
  /** Connects while the tab is in view, and disconnects otherwise: a browser has only six connections to a host. */
  adjust(): void;
  stop(): void;
}

/** Calls `onChange` when the event stream reports a revision other than `shown()`. It does not poll. */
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
    // The browser reconnects by itself, but not after an error response.
    if (source && source.readyState !== EventSource.CLOSED) return;
    source = new EventSource(new URL(`${base}/api/v1/events`, location.origin));
    source.onmessage = onMessage;
  }
  return { adjust, stop };
}
