import * as crypto from 'node:crypto';
import type { AeadStream, KeyWrap, StartAead, StartCipher } from '../../driver.js';
import type { DriverKey } from '../../key.js';
import { ALG } from '../../psa/algorithm.js';
import { KEY_TYPE, type KeySpec } from '../../psa/key-type.js';
import { attempt } from '../attempt.js';

const FAMILIES = new Map<number, string>([
  [KEY_TYPE.AES, 'aes'],
  [KEY_TYPE.ARIA, 'aria'],
  [KEY_TYPE.CAMELLIA, 'camellia'],
]);

const MODES = new Map<number, string>([
  [ALG.ECB_NO_PADDING, 'ecb'],
  [ALG.CBC_NO_PADDING, 'cbc'],
  [ALG.CTR, 'ctr'],
  [ALG.CFB, 'cfb'],
  [ALG.OFB, 'ofb'],
  [ALG.GCM, 'gcm'],
]);

function cipherName(algorithm: number, { type, bits }: KeySpec): string | undefined {
  let name = `${type === KEY_TYPE.DES ? 'des-ede3' : `${FAMILIES.get(type)}-${bits}`}-${MODES.get(algorithm)}`;
  if (type === KEY_TYPE.CHACHA20) name = algorithm === ALG.STREAM_CIPHER ? 'chacha20' : 'chacha20-poly1305';
  return crypto.getCiphers().includes(name) ? name : undefined;
}

/** OpenSSL 3 has left single DES out. Triple DES with K1 K1 K1 is the same cipher, as K1 K2 K1 is two-key DES. */
const asTripleDes = (key: DriverKey): Buffer => Buffer.alloc(24, key.data);
const wipe = (bytes: Buffer): void => void bytes.fill(0);

export function nodeCipher(algorithm: number, spec: KeySpec): StartCipher | undefined {
  const name = cipherName(algorithm, spec);
  if (!name) return undefined;
  return (key, encrypt, iv) => {
    const bytes = key.type === KEY_TYPE.DES ? key.prepared(asTripleDes, wipe) : key.data;
    const cipher = (encrypt ? crypto.createCipheriv : crypto.createDecipheriv)(
      name,
      bytes,
      iv.length ? iv : null,
    );
    cipher.setAutoPadding(false);
    // Only `final` makes Node free OpenSSL's context, and with it the key schedule, before it is collected.
    return { update: (data) => cipher.update(data), free: () => void cipher.final() };
  };
}

class NodeAead implements AeadStream {
  readonly #cipher: crypto.CipherGCM | crypto.DecipherGCM;
  #isFinal = false;

  constructor(cipher: crypto.CipherGCM | crypto.DecipherGCM) {
    this.#cipher = cipher;
  }

  updateAdditional(data: Uint8Array): void {
    this.#cipher.setAAD(data);
  }

  update(data: Uint8Array): Uint8Array {
    return this.#cipher.update(data);
  }

  finish(): Uint8Array {
    this.#final();
    return (this.#cipher as crypto.CipherGCM).getAuthTag();
  }

  verify(tag: Uint8Array): boolean {
    (this.#cipher as crypto.DecipherGCM).setAuthTag(tag);
    return attempt(() => this.#final()) !== undefined;
  }

  free(): void {
    if (!this.#isFinal) attempt(() => this.#final());
  }

  #final(): Buffer {
    this.#isFinal = true;
    return this.#cipher.final();
  }
}

export function nodeAead(algorithm: number, spec: KeySpec): StartAead | undefined {
  const name = cipherName(algorithm, spec) as crypto.CipherGCMTypes | undefined;
  if (!name) return undefined;
  return (key, { encrypt, nonce, tagLength: authTagLength }) =>
    new NodeAead(
      encrypt
        ? crypto.createCipheriv(name, key.data, nonce, { authTagLength })
        : crypto.createDecipheriv(name, key.data, nonce, { authTagLength }),
    );
}

export function nodeKeyWrap(algorithm: number, { type, bits }: KeySpec): KeyWrap | undefined {
  if (type !== KEY_TYPE.AES) return undefined;
  const name = `id-aes${bits}-wrap${algorithm === ALG.KWP ? '-pad' : ''}`;
  // The integrity check values of SP 800-38F, sections 6.2 and 6.3.
  const iv = Buffer.from(algorithm === ALG.KWP ? 'a65959a6' : 'a6a6a6a6a6a6a6a6', 'hex');
  const whole = (cipher: crypto.Cipher | crypto.Decipher, data: Uint8Array): Buffer => {
    const output = cipher.update(data);
    cipher.final();
    return output;
  };
  return {
    wrap: (key, data) => whole(crypto.createCipheriv(name, key.data, iv), data),
    unwrap: (key, data) => attempt(() => whole(crypto.createDecipheriv(name, key.data, iv), data)),
  };
}
