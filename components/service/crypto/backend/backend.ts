// What the crypto provider calls. The backend knows algorithms and key formats; it knows nothing of
// clients, policies or handles. Every input is consumed or copied before a method returns.
import type { Awaitable } from '../../../common/awaitable.js';
import type { Key } from './key.js';
import type { KeySpec } from './psa/key-type.js';

export type Direction = 'encrypt' | 'decrypt';

export interface Operation {
  /** Wipes and frees. Call it once the operation is over, however it ended; a second call does nothing. */
  abort(): void;
}

export interface MacOperation extends Operation {
  update(data: Uint8Array): void;
  finish(): Uint8Array;
  /** Fails with INVALID_SIGNATURE. */
  verify(expected: Uint8Array): void;
}

export interface HashOperation extends MacOperation {
  clone(): HashOperation;
}

export interface CipherOperation extends Operation {
  /** The length that `generateIv` gives; 0 for ECB. */
  readonly ivLength: number;
  generateIv(): Uint8Array;
  setIv(iv: Uint8Array): void;
  /** Returns at most 31 bytes more than it was given. */
  update(data: Uint8Array): Uint8Array;
  finish(): Uint8Array;
}

export interface AeadOperation extends Operation {
  readonly tagLength: number;
  /** CCM needs this, before the nonce. */
  setLengths(additionalLength: number, textLength: number): void;
  generateNonce(): Uint8Array;
  setNonce(nonce: Uint8Array): void;
  updateAdditional(data: Uint8Array): void;
  /** Returns exactly as many bytes as it was given. */
  update(data: Uint8Array): Uint8Array;
  /** Ends an encryption, and returns the tag. */
  finish(): Uint8Array;
  /** Ends a decryption. Fails with INVALID_SIGNATURE. */
  verify(tag: Uint8Array): void;
}

/** While one call's promise is pending, make no other call but `abort`. */
export interface DerivationOperation extends Operation {
  /** As given to `derivation`, so with the agreement, if there is one. */
  readonly algorithm: number;
  /** At most 2^32 - 1. */
  readonly capacity: number;
  setCapacity(capacity: number): void;
  inputBytes(step: number, data: Uint8Array): void;
  inputInteger(step: number, value: number | bigint): void;
  /** Checks that the key's type suits the step. */
  inputKey(step: number, key: Key): void;
  inputAgreement(step: number, key: Key, peerKey: Uint8Array): Awaitable<void>;
  outputBytes(length: number): Awaitable<Uint8Array>;
  outputKey(spec: KeySpec): Awaitable<Key>;
}

export interface PakeSuite {
  readonly algorithm: number;
  readonly primitive: number;
  /** 0 where `algorithm` carries the hash, as it does from PSA Crypto 1.2 on. */
  readonly hash: number;
}

export interface PakeOperation extends Operation {
  /** Checks that the key is a password or a password hash. */
  setPassword(key: Key): void;
  setUser(id: Uint8Array): void;
  setPeer(id: Uint8Array): void;
  setRole(role: number): void;
  output(step: number): Awaitable<Uint8Array>;
  input(step: number, data: Uint8Array): Awaitable<void>;
  /** Ends the exchange. The caller feeds this to a derivation's SECRET step, and wipes it. */
  sharedSecret(): Awaitable<Uint8Array>;
}

/** One algorithm with one key type, and who serves it. */
export interface Capability {
  readonly algorithm: number;
  /** Type 0 where the algorithm takes no key. */
  readonly key: KeySpec;
  /** The driver's name. For a signature, the one that signs digests, where the algorithm can. */
  readonly driver: string;
  readonly weak: boolean;
}

/** Whoever is given a `Key` releases it. */
export interface CryptoBackend {
  random(length: number): Uint8Array;

  /** Checks the data, and brings it into the export format. With 0 bits, the data decides the size. */
  importKey(spec: KeySpec, data: Uint8Array): Awaitable<Key>;
  /** `publicExponent` is for RSA alone, and big-endian. Absent or empty, it is 65537. */
  generateKey(spec: KeySpec, publicExponent?: Uint8Array): Awaitable<Key>;
  exportPublicKey(key: Key): Awaitable<Uint8Array>;

  hash(algorithm: number): Awaitable<HashOperation>;
  mac(key: Key, algorithm: number): Awaitable<MacOperation>;
  cipher(key: Key, algorithm: number, direction: Direction): Awaitable<CipherOperation>;
  aead(key: Key, algorithm: number, direction: Direction): Awaitable<AeadOperation>;
  wrap(key: Key, algorithm: number, data: Uint8Array): Awaitable<Uint8Array>;
  /** Fails with INVALID_SIGNATURE. */
  unwrap(key: Key, algorithm: number, data: Uint8Array): Awaitable<Uint8Array>;

  signHash(key: Key, algorithm: number, hash: Uint8Array): Awaitable<Uint8Array>;
  signMessage(key: Key, algorithm: number, message: Uint8Array): Awaitable<Uint8Array>;
  /** Both fail with INVALID_SIGNATURE. */
  verifyHash(key: Key, algorithm: number, hash: Uint8Array, signature: Uint8Array): Awaitable<void>;
  verifyMessage(key: Key, algorithm: number, message: Uint8Array, signature: Uint8Array): Awaitable<void>;
  asymmetricEncrypt(key: Key, algorithm: number, input: Uint8Array, label: Uint8Array): Awaitable<Uint8Array>;
  asymmetricDecrypt(key: Key, algorithm: number, input: Uint8Array, label: Uint8Array): Awaitable<Uint8Array>;
  /** Takes a raw agreement algorithm. */
  agree(key: Key, algorithm: number, peerKey: Uint8Array): Awaitable<Uint8Array>;

  derivation(algorithm: number): Awaitable<DerivationOperation>;
  pake(suite: PakeSuite): Awaitable<PakeOperation>;

  /** Undefined where it is not supported. With key type 0, the first key type that suits the algorithm. */
  capability(algorithm: number, key: KeySpec): Promise<Capability | undefined>;
  /** Every named algorithm with every usual key type that suits it: about 700 rows. */
  capabilities(): Promise<Capability[]>;

  /** Ends the drivers' threads. Slow work that is under way fails. */
  close(): Promise<void>;
}
