import type { Transform } from 'node:stream';
import type { CallOptions } from '../../../../protocols/runtime/protocol.js';
import { DerivationOperation } from './derivation.js';
import { type AlgorithmOptions, keyed, KeyManagement } from './key-management.js';
import { AeadOperation, CipherOperation, HashOperation, MacOperation } from './multipart.js';
import { JpakeOperation, type JpakeParties } from './pake.js';
import { streamOf } from './streams.js';

export interface CipherOptions extends AlgorithmOptions {
  /** Every algorithm but ECB has one. */
  readonly iv?: Uint8Array;
}

/** The calls of the crypto service that open an operation or a stream. `options` apply to each of its steps. */
export class MultipartCalls extends KeyManagement {
  async startHash(algorithm: number, options?: CallOptions): Promise<HashOperation> {
    const { opHandle } = await this.client.hashSetup({ alg: algorithm }, options);
    return new HashOperation(this.client, opHandle, options);
  }

  async startMac(key: number, purpose: 'sign' | 'verify', options?: AlgorithmOptions): Promise<MacOperation> {
    const call = ({ sign: 'macSignSetup', verify: 'macVerifySetup' } as const)[purpose];
    const { opHandle } = await this.client[call](keyed(key, options), options);
    return new MacOperation(this.client, opHandle, options);
  }

  async startCipher(
    key: number,
    direction: 'encrypt' | 'decrypt',
    options?: CipherOptions,
  ): Promise<CipherOperation> {
    const call = ({ encrypt: 'cipherEncryptSetup', decrypt: 'cipherDecryptSetup' } as const)[direction];
    const { opHandle } = await this.client[call](keyed(key, options), options);
    const cipher = new CipherOperation(this.client, opHandle, options);
    const iv = options?.iv;
    return iv?.length ? cipher.orAbort(() => cipher.setIv(iv)) : cipher;
  }

  async startAead(
    key: number,
    direction: 'encrypt' | 'decrypt',
    options?: AlgorithmOptions,
  ): Promise<AeadOperation> {
    const call = ({ encrypt: 'aeadEncryptSetup', decrypt: 'aeadDecryptSetup' } as const)[direction];
    const { opHandle } = await this.client[call](keyed(key, options), options);
    return new AeadOperation(this.client, opHandle, options);
  }

  async startDerivation(algorithm: number, options?: CallOptions): Promise<DerivationOperation> {
    const { opHandle } = await this.client.keyDerivationSetup({ alg: algorithm }, options);
    return new DerivationOperation(this.client, opHandle, options);
  }

  startJpake(parties: JpakeParties, options?: CallOptions): Promise<JpakeOperation> {
    return JpakeOperation.start(this.client, parties, options);
  }

  /** Gives the digest when its input ends. `Duplex.toWeb` turns each of these into a web stream. */
  hashStream(algorithm: number, options?: CallOptions): Transform {
    return streamOf(() => this.startHash(algorithm, options));
  }

  macStream(key: number, options?: AlgorithmOptions): Transform {
    return streamOf(() => this.startMac(key, 'sign', options));
  }

  cipherStream(key: number, direction: 'encrypt' | 'decrypt', options?: CipherOptions): Transform {
    return streamOf(() => this.startCipher(key, direction, options));
  }
}
