import type { CallOptions } from '../../../../protocols/runtime/protocol.js';
import { NO_BYTES } from '../../../common/bytes.js';
import { declaredLength, ivLength } from '../backend/psa/algorithm.js';
import { withUsualSize } from '../backend/psa/builders.js';
import type { KeySpec } from '../backend/psa/key-type.js';
import { usualAlgorithm } from '../key-store/policy.js';
import { capabilitiesOf, type CryptoCapabilities } from './capabilities.js';
import { type DerivationInputs, wireInputs, withDefaults } from './derivation.js';
import { bytesOf, type Data, ifShort, type Message, PIECE, receivePieces } from './input.js';
import { type AlgorithmOptions, keyed } from './key-management.js';
import { attributesFor, type KeyOptions } from './key-options.js';
import { decryptLong, encryptLong } from './long-aead.js';
import { type CipherOptions, MultipartCalls } from './multipart-calls.js';
import { SignatureOperation, using } from './multipart.js';

export interface AeadOptions extends AlgorithmOptions {
  readonly additionalData?: Data;
}

export interface AsymmetricOptions extends AlgorithmOptions {
  /** For OAEP. */
  readonly label?: Data;
}

/** The crypto service. Every method that verifies resolves on success, and rejects with INVALID_SIGNATURE. */
export class Crypto extends MultipartCalls {
  random(length: number, options?: CallOptions): Promise<Uint8Array> {
    const read = async (size: number): Promise<Uint8Array> =>
      (await this.client.generateRandom({ size: BigInt(size) }, options)).randomBytes;
    return receivePieces(length, read);
  }

  async hash(algorithm: number, message: Message, options?: CallOptions): Promise<Uint8Array> {
    const data = ifShort(message);
    if (data) return (await this.client.hashCompute({ alg: algorithm, data }, options)).hash;
    return using(this.startHash(algorithm, options), (hash) =>
      hash.update(message).then(() => hash.finish()),
    );
  }

  async compareHash(
    algorithm: number,
    message: Message,
    digest: Uint8Array,
    options?: CallOptions,
  ): Promise<void> {
    const data = ifShort(message);
    if (data) return this.client.hashCompare({ alg: algorithm, data, hash: digest }, options);
    return using(this.startHash(algorithm, options), (hash) =>
      hash.update(message).then(() => hash.verify(digest)),
    );
  }

  async mac(key: number, message: Message, options?: AlgorithmOptions): Promise<Uint8Array> {
    const data = ifShort(message);
    if (data) return (await this.client.macCompute({ ...keyed(key, options), data }, options)).mac;
    return using(this.startMac(key, 'sign', options), (mac) => mac.update(message).then(() => mac.finish()));
  }

  async verifyMac(key: number, message: Message, tag: Uint8Array, options?: AlgorithmOptions): Promise<void> {
    const data = ifShort(message);
    if (data) return this.client.macVerify({ ...keyed(key, options), data, mac: tag }, options);
    return using(this.startMac(key, 'verify', options), (mac) =>
      mac.update(message).then(() => mac.verify(tag)),
    );
  }

  /** An ECDSA signature is r followed by s; `signatureToDer` gives OpenSSL's form. */
  async signMessage(key: number, message: Message, options?: AlgorithmOptions): Promise<Uint8Array> {
    const hash = ifShort(message);
    if (hash) return (await this.client.signMessage({ ...keyed(key, options), hash }, options)).signature;
    return using(this.#startSignature('signSetup', key, options), (signer) =>
      signer.update(message).then(() => signer.finish()),
    );
  }

  async verifyMessage(
    key: number,
    message: Message,
    signature: Uint8Array,
    options?: AlgorithmOptions,
  ): Promise<void> {
    const hash = ifShort(message);
    if (hash) return this.client.verifyMessage({ ...keyed(key, options), hash, signature }, options);
    return using(this.#startSignature('verifySetup', key, options), (verifier) =>
      verifier.update(message).then(() => verifier.verify(signature)),
    );
  }

  async signHash(key: number, hash: Uint8Array, options?: AlgorithmOptions): Promise<Uint8Array> {
    return (await this.client.signHash({ ...keyed(key, options), hash }, options)).signature;
  }

  verifyHash(
    key: number,
    hash: Uint8Array,
    signature: Uint8Array,
    options?: AlgorithmOptions,
  ): Promise<void> {
    return this.client.verifyHash({ ...keyed(key, options), hash, signature }, options);
  }

  /** Gives the ciphertext followed by the tag. Never use a nonce twice with one key. */
  async aeadEncrypt(
    key: number,
    nonce: Uint8Array,
    plaintext: Data,
    options?: AeadOptions,
  ): Promise<Uint8Array> {
    const input = {
      nonce,
      additionalData: bytesOf(options?.additionalData ?? NO_BYTES),
      data: bytesOf(plaintext),
    };
    if (ifShort(input.data) && ifShort(input.additionalData)) {
      return (await this.client.aeadEncrypt({ ...keyed(key, options), ...input }, options)).data;
    }
    return using(this.startAead(key, 'encrypt', options), (aead) => encryptLong(aead, input));
  }

  async aeadDecrypt(
    key: number,
    nonce: Uint8Array,
    ciphertext: Uint8Array,
    options?: AeadOptions,
  ): Promise<Uint8Array> {
    const input = { nonce, additionalData: bytesOf(options?.additionalData ?? NO_BYTES), data: ciphertext };
    if (ifShort(input.data) && ifShort(input.additionalData)) {
      return (await this.client.aeadDecrypt({ ...keyed(key, options), ...input }, options)).data;
    }
    return using(this.startAead(key, 'decrypt', options), async (aead) =>
      decryptLong(aead, input, declaredLength((await this.#resolve(key, options)).algorithm)),
    );
  }

  /** Encrypts without authenticating. Unless `iv` is given, the service chooses a random one. */
  async cipherEncrypt(
    key: number,
    plaintext: Message,
    options?: CipherOptions,
  ): Promise<{ iv: Uint8Array; ciphertext: Uint8Array }> {
    const data = ifShort(plaintext);
    if (data) {
      const reply = await this.client.cipherEncrypt(
        { ...keyed(key, options), iv: options?.iv, data },
        options,
      );
      return { iv: reply.iv, ciphertext: reply.data };
    }
    return using(this.startCipher(key, 'encrypt', options), async (cipher) => {
      const { algorithm, type } = await this.#resolve(key, options);
      const needsIv = !options?.iv?.length && ivLength(algorithm, type.type) > 0;
      const iv = needsIv ? await cipher.generateIv() : (options?.iv ?? NO_BYTES);
      return { iv, ciphertext: Buffer.concat([await cipher.update(plaintext), await cipher.finish()]) };
    });
  }

  async cipherDecrypt(key: number, ciphertext: Message, options?: CipherOptions): Promise<Uint8Array> {
    const data = ifShort(ciphertext);
    if (data)
      return (await this.client.cipherDecrypt({ ...keyed(key, options), iv: options?.iv, data }, options))
        .data;
    return using(this.startCipher(key, 'decrypt', options), async (cipher) =>
      Buffer.concat([await cipher.update(ciphertext), await cipher.finish()]),
    );
  }

  async asymmetricEncrypt(key: number, plaintext: Data, options?: AsymmetricOptions): Promise<Uint8Array> {
    const request = {
      ...keyed(key, options),
      input: bytesOf(plaintext),
      salt: bytesOf(options?.label ?? NO_BYTES),
    };
    return (await this.client.asymmetricEncrypt(request, options)).output;
  }

  async asymmetricDecrypt(
    key: number,
    ciphertext: Uint8Array,
    options?: AsymmetricOptions,
  ): Promise<Uint8Array> {
    const request = { ...keyed(key, options), input: ciphertext, salt: bytesOf(options?.label ?? NO_BYTES) };
    return (await this.client.asymmetricDecrypt(request, options)).output;
  }

  /** The raw shared secret of ECDH or FFDH. `peerKey` is what the peer's `exportPublicKey` gives. */
  async agree(key: number, peerKey: Uint8Array, options?: AlgorithmOptions): Promise<Uint8Array> {
    return (await this.client.rawKeyAgreement({ ...keyed(key, options), peerKey }, options)).secret;
  }

  /** Keeps the shared secret in the service, as a key to derive from. */
  async agreeKey(
    key: number,
    peerKey: Uint8Array,
    secret: KeyOptions,
    options?: AlgorithmOptions,
  ): Promise<number> {
    const request = { ...keyed(key, options), attributes: attributesFor(secret, secret.type), peerKey };
    return (await this.client.keyAgreement(request, options)).id;
  }

  async deriveBytes(
    algorithm: number,
    inputs: DerivationInputs,
    length: number,
    options?: CallOptions,
  ): Promise<Uint8Array> {
    const all = withDefaults(algorithm, inputs);
    if (length <= PIECE) {
      return (await this.client.deriveBytes({ alg: algorithm, length, inputs: wireInputs(all) }, options))
        .data;
    }
    return using(this.startDerivation(algorithm, options), (derivation) =>
      derivation.input(all).then(() => derivation.outputBytes(length)),
    );
  }

  /** The `secret` or `password` must be a key, or an agreement. */
  async deriveKey(
    algorithm: number,
    inputs: DerivationInputs,
    key: KeyOptions,
    options?: CallOptions,
  ): Promise<number> {
    const attributes = attributesFor(key, withUsualSize(key.type));
    const request = { alg: algorithm, attributes, inputs: wireInputs(withDefaults(algorithm, inputs)) };
    return (await this.client.deriveKey(request, options)).id;
  }

  async capabilities(options?: CallOptions): Promise<CryptoCapabilities> {
    return capabilitiesOf(await this.client.getCapabilities({}, options));
  }

  /** The name of the driver that serves the algorithm; undefined where it is not supported. */
  async driverFor(algorithm: number, type?: KeySpec, options?: CallOptions): Promise<string | undefined> {
    const key = type && withUsualSize(type);
    const request = { alg: algorithm, type: key?.type, keyBits: key?.bits };
    return (await this.client.querySupport(request, options)).driver || undefined;
  }

  async #startSignature(
    call: 'signSetup' | 'verifySetup',
    key: number,
    options?: AlgorithmOptions,
  ): Promise<SignatureOperation> {
    const { opHandle } = await this.client[call](keyed(key, options), options);
    return new SignatureOperation(this.client, opHandle, options);
  }

  async #resolve(key: number, options?: AlgorithmOptions): Promise<{ algorithm: number; type: KeySpec }> {
    const { algorithm, type } = await this.keyInfo(key, options);
    return { algorithm: options?.algorithm ?? usualAlgorithm(algorithm), type };
  }
}
