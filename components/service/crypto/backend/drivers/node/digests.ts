import { createHash, createHmac, getHashes, type Hash, type HashOptions } from 'node:crypto';
import type { HashStream, StartHash, StartMac } from '../../driver.js';
import { isHmac } from '../../psa/algorithm.js';
import { type HashName, hashNameOf } from '../../psa/hashes.js';

/** The hash of `algorithm`, where this Node has it and can build other algorithms on it. */
export function nodeHashOf(algorithm: number): HashName | undefined {
  const name = hashNameOf(algorithm);
  return name && getHashes().includes(name) ? name : undefined;
}

class NodeHash implements HashStream {
  readonly #hash: Hash;
  readonly #options?: HashOptions;

  constructor(hash: Hash, options?: HashOptions) {
    this.#hash = hash;
    this.#options = options;
  }

  update(data: Uint8Array): void {
    this.#hash.update(data);
  }

  finish(): Uint8Array {
    return this.#hash.digest();
  }

  clone(): HashStream {
    return new NodeHash(this.#hash.copy(this.#options), this.#options);
  }
}

export function nodeHash(algorithm: number): StartHash | undefined {
  if (hashNameOf(algorithm) === 'shake256-512') {
    const options = { outputLength: 64 };
    return () => new NodeHash(createHash('shake256', options), options);
  }
  const name = nodeHashOf(algorithm);
  return name && (() => new NodeHash(createHash(name)));
}

export function nodeMac(algorithm: number): StartMac | undefined {
  const name = isHmac(algorithm) && nodeHashOf(algorithm);
  if (!name) return undefined;
  return (key) => {
    const hmac = createHmac(name, key.data);
    // The first digest frees and wipes OpenSSL's context; a second does nothing.
    return {
      update: (data) => void hmac.update(data),
      finish: () => hmac.digest(),
      free: () => void hmac.digest(),
    };
  };
}
