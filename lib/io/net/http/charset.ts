import { TextDecoder } from '@exodus/bytes/encoding.js';
import { getEncoding } from 'encoding-sniffer';

/** A decoder for a document that begins with `start`, in the encoding that a browser would choose. Defaults to UTF-8. */
export function decoderFor(start: Buffer, contentType = ''): InstanceType<typeof TextDecoder> {
  const label = /charset="?([\w-]+)/i.exec(contentType)?.[1];
  return new TextDecoder(
    getEncoding(start, { defaultEncoding: 'utf-8', ...(label && { transportLayerEncodingLabel: label }) }),
  );
}

/** A character that is cut in two at the end is left out. */
export function decodeText(bytes: Buffer, contentType = ''): string {
  return decoderFor(bytes, contentType).decode(bytes, { stream: true });
}
