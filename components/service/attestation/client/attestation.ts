import type { Caller, CallOptions } from '../../../../protocols/runtime/protocol.js';
import { AttestationClient } from '../../../../protocols/service/attestation/generated/index.js';
import { codeOf } from '../../../common/error.js';

export class Attestation {
  readonly #client: AttestationClient;

  constructor(caller: Caller) {
    this.#client = new AttestationClient(caller);
  }

  /** A signed token over a verifier's challenge of 32, 48 or 64 bytes. */
  async getToken(challenge: Uint8Array, options?: CallOptions): Promise<Uint8Array> {
    return (await this.#client.getToken({ challenge }, options)).token;
  }

  async getTokenSize(challengeSize: number, options?: CallOptions): Promise<number> {
    return (await this.#client.getTokenSize({ challengeSize }, options)).tokenSize;
  }

  /** An uncompressed P-256 point. Like `getToken`, it generates the key where there is none. */
  async exportPublicKey(options?: CallOptions): Promise<Uint8Array> {
    return (await this.#client.exportPublicKey({}, options)).key;
  }

  /** Sets the key, once and before its first use, to a P-256 private scalar of 32 bytes. */
  importKey(key: Uint8Array, options?: CallOptions): Promise<void> {
    return this.#client.importKey({ key }, options);
  }

  async hasKey(options?: CallOptions): Promise<boolean> {
    try {
      await this.#client.keyExists({}, options);
      return true;
    } catch (error) {
      if (codeOf(error) === 'DOES_NOT_EXIST') return false;
      throw error;
    }
  }
}
