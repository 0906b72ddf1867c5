// Hashes and MACs.
import { equalBytes } from '../../../../common/bytes.js';
import type { HashOperation, MacOperation } from '../backend.js';
import type { HashStream, MacStream, StartHash, StartMac } from '../driver.js';
import type { Key } from '../key.js';
import { LIMITS } from '../limits.js';
import { cmac } from '../modes/cmac.js';
import { ALG, hashOf, isHash, isHmac, isMac, isWildcard, macLength, withLength } from '../psa/algorithm.js';
import { hashLength } from '../psa/hashes.js';
import { blockLength, KEY_TYPE } from '../psa/key-type.js';
import * as refusal from '../refusal.js';
import { building, type Planner } from '../router.js';
import { checkCipherKey, findCipher } from './cipher-routes.js';

class Digest<Stream extends MacStream> implements MacOperation {
  #stream?: Stream;
  readonly #length: number;
  readonly #key?: Key;

  constructor(stream: Stream, length: number, key?: Key) {
    this.#stream = stream;
    this.#length = length;
    this.#key = key?.retain();
  }

  protected get stream(): Stream {
    if (!this.#stream) throw refusal.badState('The operation is over.');
    return this.#stream;
  }

  update(data: Uint8Array): void {
    this.stream.update(data);
  }

  finish(): Uint8Array {
    const digest = this.stream.finish();
    this.abort();
    return digest.length > this.#length ? digest.subarray(0, this.#length) : digest;
  }

  verify(expected: Uint8Array): void {
    if (!equalBytes(this.finish(), expected)) throw refusal.mismatch(this.#key ? 'MAC' : 'hash');
  }

  abort(): void {
    if (!this.#stream) return;
    this.#stream.free?.();
    this.#stream = undefined;
    this.#key?.release();
  }
}

class Hash extends Digest<HashStream> implements HashOperation {
  constructor(stream: HashStream) {
    super(stream, Infinity);
  }

  clone(): Hash {
    return new Hash(this.stream.clone());
  }
}

/** The digest of `parts`, one after the other. */
export function digestOf(stream: MacStream, ...parts: Uint8Array[]): Uint8Array {
  try {
    for (const part of parts) stream.update(part);
    return stream.finish();
  } finally {
    stream.free?.();
  }
}

export const planHash: Planner<StartHash> = async (router, algorithm) => {
  if (isHash(algorithm) && isWildcard(algorithm)) throw refusal.unknownAlgorithm(algorithm);
  refusal.checkCategory(algorithm, isHash, 'a hash algorithm');
  if (algorithm !== hashOf(algorithm) || hashLength(algorithm) === 0)
    throw refusal.unknownAlgorithm(algorithm);
  return router.ask((driver) => driver.hash?.(algorithm));
};

export const planHashOperation: Planner<() => HashOperation> = async (router, algorithm, key) =>
  building(await planHash(router, algorithm, key), (start) => () => new Hash(start()));

/** For a MAC at its full length. */
export const planMacStream: Planner<StartMac> = async (router, algorithm, key) => {
  if (isHmac(algorithm)) {
    if (key.type !== KEY_TYPE.HMAC) throw refusal.unsuitableKey(key, algorithm);
    if (hashLength(algorithm) === 0) throw refusal.unknownAlgorithm(algorithm);
    return router.ask((driver) => driver.mac?.(algorithm, key));
  }
  if (algorithm !== ALG.CMAC) throw refusal.unknownAlgorithm(algorithm);
  if (blockLength(key.type) < 8) throw refusal.unsuitableKey(key, algorithm);
  checkCipherKey(key, algorithm);
  // SP 800-38B defines CMAC for triple DES only.
  if (key.type === KEY_TYPE.DES && key.bits < 192) return undefined;
  const whole = await router.ask((driver) => driver.mac?.(algorithm, key));
  return whole ?? building(await findCipher(router, ALG.CBC_NO_PADDING, key), cmac);
};

export const planMac: Planner<(key: Key) => MacOperation> = async (router, algorithm, spec) => {
  refusal.checkCategory(algorithm, isMac, 'a MAC algorithm');
  const route = await planMacStream(router, withLength(algorithm, 0), spec);
  const length = macLength(algorithm, spec.type);
  const fullLength = macLength(withLength(algorithm, 0), spec.type);
  if (length < LIMITS.minMacBytes)
    throw refusal.notSupported(`A MAC has at least ${LIMITS.minMacBytes} bytes.`);
  if (length > fullLength) throw refusal.invalidArgument(`This MAC has at most ${fullLength} bytes.`);
  return building(route, (start) => (key: Key) => new Digest(start(key), length, key));
};
