import { createHash } from 'node:crypto';

function sha512(...parts: Uint8Array[]): Buffer {
  return createHash('sha512').update(Buffer.concat(parts)).digest();
}

/**
 * MariaDB's ed25519 login: signs the server's nonce as in RFC 8032. The private key is the password itself, of any
 * length, and libraries sign only with 32-byte keys.
 */
export async function signWithPassword(password: string, nonce: Buffer): Promise<Buffer> {
  const [{ ed25519 }, { bytesToNumberLE }] = await Promise.all([
    import('@noble/curves/ed25519.js'),
    import('@noble/curves/utils.js'),
  ]);
  const { BASE, Fn } = ed25519.Point;
  const scalarOf = (bytes: Uint8Array): bigint => Fn.create(bytesToNumberLE(bytes));

  const digest = sha512(Buffer.from(password));
  const clamped = (bytesToNumberLE(digest.subarray(0, 32)) & ((1n << 254n) - 8n)) | (1n << 254n);
  const secret = Fn.create(clamped);
  const random = scalarOf(sha512(digest.subarray(32), nonce));
  const publicKey = BASE.multiply(secret).toBytes();
  const commitment = BASE.multiply(random).toBytes();
  const proof = Fn.create(random + scalarOf(sha512(commitment, publicKey, nonce)) * secret);
  return Buffer.concat([commitment, Fn.toBytes(proof)]);
}
