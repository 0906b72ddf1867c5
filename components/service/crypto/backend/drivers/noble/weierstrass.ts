import { type Curve, ecdsa, loadCurve } from '../../../../../../external/noble-weierstrass.js';
import { andThen, type Awaitable } from '../../../../../common/awaitable.js';
import { ownCopy } from '../../../../../common/bytes.js';
import type { Agree, KeyManagement, Sign, Verify } from '../../driver.js';
import type { DriverKey } from '../../key.js';
import { loadInTurn } from '../../load-in-turn.js';
import { ALG, withoutHash } from '../../psa/algorithm.js';
import { CURVES, isKeyPair, type WeierstrassCurve } from '../../psa/key-type.js';
import type { SlowWork } from '../../slow-work/slow-work.js';
import { attempt } from '../attempt.js';
import { nobleHashOf } from './digests.js';

/** On wider curves one operation takes noble over 5 ms, so it leaves the event loop. */
const MAX_INLINE_BITS = 256;

export interface Operations {
  publicKey(scalar: Uint8Array): Uint8Array;
  sign(scalar: Uint8Array, digest: Uint8Array): Uint8Array;
  verify(point: Uint8Array, digest: Uint8Array, signature: Uint8Array): boolean;
  agree(scalar: Uint8Array, point: Uint8Array): Uint8Array | undefined;
}

type Result<Name extends keyof Operations> = ReturnType<Operations[Name]>;
type Run = <Name extends keyof Operations>(
  name: Name,
  ...inputs: Parameters<Operations[Name]>
) => Awaitable<Result<Name>>;

function operationsOn(curve: Curve, algorithm: number): Operations {
  const scheme = ecdsa(curve, nobleHashOf(algorithm));
  const options = { prehash: false, lowS: false };
  const extraEntropy = withoutHash(algorithm) !== ALG.DETERMINISTIC_ECDSA;
  return {
    publicKey: (scalar) => scheme.getPublicKey(scalar, false),
    sign: (scalar, digest) => scheme.sign(digest, scalar, { ...options, extraEntropy }),
    verify: (point, digest, signature) =>
      attempt(() => scheme.verify(signature, digest, point, options)) === true,
    agree: (scalar, point) => attempt(() => scheme.getSharedSecret(scalar, point, true).subarray(1)),
  };
}

function perform(operations: Operations, name: keyof Operations, inputs: Uint8Array[]): unknown {
  return (operations[name] as (...inputs: Uint8Array[]) => unknown)(...inputs);
}

/** The slow-work task. */
export async function runOnCurve(
  curve: WeierstrassCurve,
  algorithm: number,
  name: keyof Operations,
  ...inputs: Uint8Array[]
): Promise<unknown> {
  return perform(operationsOn(await loadCurve(curve), algorithm), name, inputs);
}

/** Holds a key pair's public point once it is known. */
const pointCache = (): { point?: Uint8Array } => ({});

export interface CurveOffers {
  readonly curve: Curve;
  readonly keys: KeyManagement;
  readonly sign: Sign;
  readonly verify: Verify;
  readonly agree: Agree;
}

export async function weierstrassOffers(
  work: SlowWork,
  name: WeierstrassCurve,
  algorithm: number,
): Promise<CurveOffers> {
  const curve = await loadInTurn(() => loadCurve(name));
  const operations = operationsOn(curve, algorithm);
  const run = ((operation: keyof Operations, ...inputs: Uint8Array[]) =>
    CURVES[name].bits > MAX_INLINE_BITS
      ? work.run('nobleCurve', name, algorithm, operation, ...inputs)
      : perform(operations, operation, inputs)) as Run;

  function pointOf(key: DriverKey): Awaitable<Uint8Array> {
    if (!isKeyPair(key.type)) return key.data;
    const cache = key.prepared(pointCache);
    return cache.point ?? andThen(run('publicKey', key.data), (point) => (cache.point = point));
  }

  return {
    curve,
    keys: {
      isValid: (key) => isKeyPair(key.type) || attempt(() => curve.fromBytes(key.data)) !== undefined,
      publicKey: (key) => andThen(pointOf(key), ownCopy),
    },
    sign: (key, digest) => run('sign', key.data, digest),
    verify(key, ...inputs) {
      const [digest, signature] = inputs.map(ownCopy);
      return andThen(pointOf(key), (point) => run('verify', point, digest, signature));
    },
    agree: (key, peerKey) => run('agree', key.data, peerKey),
  };
}
