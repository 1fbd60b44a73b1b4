export interface Content {
  status: number;
  type: string;
  body: Buffer;
  /** `body` as compressed by the build, at a level that would be too slow at run time. */
  brotli?: Buffer | undefined;
}

export function csv(text: string): Content {
  return { status: 200, type: 'text/csv; charset=utf-8', body: Buffer.from(text) };
}

export function json(status: number, body: object | null): Content {
  return { status, type: 'application/json', body: Buffer.from(JSON.stringify(body)) };
}
