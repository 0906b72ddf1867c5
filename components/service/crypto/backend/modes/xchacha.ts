// XChaCha20 (draft-irtf-cfrg-xchacha, section 2.3): ChaCha20 under a subkey, with the rest of the nonce.
import type { DriverStream } from '../driver.js';
import { type DriverKey, Key } from '../key.js';
import { KeyType } from '../psa/builders.js';

export type Hchacha20 = (key: Uint8Array, nonce: Uint8Array) => Uint8Array;

/** Starts a ChaCha20 stream, which then owns the subkey. */
export function withSubkey<Stream extends DriverStream>(
  hchacha20: Hchacha20,
  key: DriverKey,
  nonce: Uint8Array,
  start: (subkey: DriverKey, shortNonce: Uint8Array) => Stream,
): Stream {
  const bytes = hchacha20(key.data, nonce.subarray(0, 16));
  const subkey = new Key(KeyType.chacha20(), bytes);
  bytes.fill(0);
  const stream = start(subkey, Buffer.concat([Buffer.alloc(4), nonce.subarray(16)]));
  const free = stream.free?.bind(stream);
  stream.free = () => {
    free?.();
    subkey.release();
  };
  return stream;
}
