// What a crypto driver implements. The backend has checked every argument against the PSA rules before
// a driver sees it. Inputs may be reused once a call returns, so a driver that answers later copies them.
import type { Curve } from '../../../../external/noble-weierstrass.js';
import type { Awaitable } from '../../../common/awaitable.js';
import { defineKind, type Kind } from '../../../config/kind.js';
import type { DriverKey } from './key.js';
import type { KeySpec } from './psa/key-type.js';

/** A driver's way of doing something, or undefined to leave it to the next driver. */
export type Offer<Implementation> = Awaitable<Implementation | undefined>;

export interface DriverStream {
  /** Called once, when the operation is over, however it ended. */
  free?(): void;
}

export interface MacStream extends DriverStream {
  update(data: Uint8Array): void;
  /** At full length. */
  finish(): Uint8Array;
}

export interface HashStream extends MacStream {
  clone(): HashStream;
}

export interface CipherStream extends DriverStream {
  /** Returns as many bytes as it was given. ECB and CBC are given whole blocks. */
  update(data: Uint8Array): Uint8Array;
}

export interface AeadStream extends CipherStream {
  updateAdditional(data: Uint8Array): void;
  /** Ends an encryption, and returns the tag. */
  finish(): Uint8Array;
  /** Ends a decryption. The tag has the length that the algorithm declares. */
  verify(tag: Uint8Array): boolean;
}

export interface AeadParameters {
  readonly encrypt: boolean;
  readonly nonce: Uint8Array;
  readonly tagLength: number;
  /** Where the caller gave them; always for CCM. */
  readonly lengths?: { readonly additional: number; readonly text: number };
}

export type StartHash = () => HashStream;
export type StartMac = (key: DriverKey) => MacStream;
/** For ChaCha20, `iv` is a 32-bit little-endian block counter and then the 12-byte nonce. */
export type StartCipher = (key: DriverKey, encrypt: boolean, iv: Uint8Array) => CipherStream;
export type StartAead = (key: DriverKey, parameters: AeadParameters) => AeadStream;
export type Sign = (key: DriverKey, input: Uint8Array) => Awaitable<Uint8Array>;
export type Verify = (key: DriverKey, input: Uint8Array, signature: Uint8Array) => Awaitable<boolean>;
export type Encrypt = (key: DriverKey, input: Uint8Array, label: Uint8Array) => Awaitable<Uint8Array>;
/** Undefined for wrong padding. */
export type Decrypt = (
  key: DriverKey,
  input: Uint8Array,
  label: Uint8Array,
) => Awaitable<Uint8Array | undefined>;
/** Undefined for a peer key that is not valid. */
export type Agree = (key: DriverKey, peerKey: Uint8Array) => Awaitable<Uint8Array | undefined>;
export type Pbkdf2 = (
  password: Uint8Array,
  salt: Uint8Array,
  cost: number,
  length: number,
) => Awaitable<Uint8Array>;

export interface KeyWrap {
  wrap(key: DriverKey, data: Uint8Array): Awaitable<Uint8Array>;
  /** Undefined when the integrity check fails. */
  unwrap(key: DriverKey, data: Uint8Array): Awaitable<Uint8Array | undefined>;
}

/** Asymmetric keys of one type and size, in the formats of `psa_export_key`. */
export interface KeyManagement {
  /** Whether well-formed data is a sound key: a point on its curve, say. */
  isValid(key: DriverKey): Awaitable<boolean>;
  /** Where this is missing, ECC and FFDH keys are drawn from random bytes. Only RSA has an exponent. */
  generate?(publicExponent: number): Awaitable<Uint8Array>;
  publicKey(keyPair: DriverKey): Awaitable<Uint8Array>;
}

/**
 * Each method is asked once for each algorithm and key type, and the answer is kept. A driver has
 * only the methods that it needs. `algorithm` is a PSA identifier, at its full tag length.
 */
export interface CryptoDriver {
  /** As `capabilities` reports it. */
  readonly name: string;
  /** The first driver that has this method supplies random bytes for clients, nonces and symmetric keys. */
  random?(length: number): Uint8Array;
  keys?(key: KeySpec): Offer<KeyManagement>;
  hash?(algorithm: number): Offer<StartHash>;
  mac?(algorithm: number, key: KeySpec): Offer<StartMac>;
  /** Never asked for CBC with PKCS#7, XTS, CCM* or XChaCha20, which are built on the other modes. */
  cipher?(algorithm: number, key: KeySpec): Offer<StartCipher>;
  aead?(algorithm: number, key: KeySpec): Offer<StartAead>;
  keyWrap?(algorithm: number, key: KeySpec): Offer<KeyWrap>;
  /** These two also serve messages, where the driver makes no offer for those. */
  signHash?(algorithm: number, key: KeySpec): Offer<Sign>;
  verifyHash?(algorithm: number, key: KeySpec): Offer<Verify>;
  signMessage?(algorithm: number, key: KeySpec): Offer<Sign>;
  verifyMessage?(algorithm: number, key: KeySpec): Offer<Verify>;
  asymmetricEncrypt?(algorithm: number, key: KeySpec): Offer<Encrypt>;
  asymmetricDecrypt?(algorithm: number, key: KeySpec): Offer<Decrypt>;
  agree?(algorithm: number, key: KeySpec): Offer<Agree>;
  pbkdf2?(algorithm: number): Offer<Pbkdf2>;
  /** Called when the crypto service stops. */
  close?(): Awaitable<void>;
  /** @internal Parts from which the backend builds GCM for other ciphers, XChaCha20 and J-PAKE. */
  ghash?(): Offer<(subkey: Uint8Array) => MacStream>;
  /** @internal */
  hchacha20?(): Offer<(key: Uint8Array, nonce: Uint8Array) => Uint8Array>;
  /** @internal */
  curve?(algorithm: number, key: KeySpec): Offer<Curve>;
}

export const cryptoDriverKind: Kind<CryptoDriver> = defineKind('crypto driver');
