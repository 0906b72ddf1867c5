// The arithmetic of EC J-PAKE (RFC 8236, section 3), with Schnorr proofs (RFC 8235, section 3)
// hashed as Thread and Mbed TLS hash them.
import type { Curve, Point } from '../../../../../external/noble-weierstrass.js';
import { fromBigInt, toBigInt } from '../formats/integer.js';
import { mismatch } from '../refusal.js';

/** A key share, and the commitment and response of its proof. */
export type Share = readonly [share: Uint8Array, commitment: Uint8Array, response: Uint8Array];

export interface JpakeSetup {
  readonly curve: Curve;
  readonly hash: (...parts: Uint8Array[]) => Uint8Array;
  readonly random: (length: number) => Uint8Array;
  /** Not 0, and below the order of the curve. */
  readonly password: bigint;
  readonly user: Uint8Array;
  readonly peer: Uint8Array;
}

/** Each side sends three shares: two in the first round, and one in the second. */
export class EcJpake {
  readonly #setup: JpakeSetup;
  readonly #own: Point[] = [];
  readonly #peers: Point[] = [];
  /** x2 in the RFC. */
  #secondKey = 0n;

  constructor(setup: JpakeSetup) {
    this.#setup = setup;
  }

  nextShare(): Share {
    const { curve, user } = this.#setup;
    const { Fn } = curve;
    const isFirstRound = this.#own.length < 2;
    const key = isFirstRound ? this.#randomScalar() : this.#maskedKey();
    if (isFirstRound) this.#secondKey = key;
    const generator = isFirstRound ? curve.BASE : this.#secondGenerator(this.#own, this.#peers);
    const share = generator.multiply(key);
    const nonce = this.#randomScalar();
    const commitment = generator.multiply(nonce);
    const response = Fn.sub(nonce, Fn.mul(key, this.#challenge(generator, commitment, share, user)));
    this.#own.push(share);
    return [share.toBytes(false), commitment.toBytes(false), fromBigInt(response, Fn.BYTES)];
  }

  acceptShare([shareBytes, commitmentBytes, responseBytes]: Share): void {
    const { curve, peer } = this.#setup;
    const generator = this.#peers.length < 2 ? curve.BASE : this.#secondGenerator(this.#peers, this.#own);
    const [share, commitment] = [shareBytes, commitmentBytes].map((bytes) => this.#point(bytes));
    const response = toBigInt(responseBytes);
    const challenge = this.#challenge(generator, commitment, share, peer);
    const isProved =
      curve.Fn.isValid(response) &&
      generator.multiplyUnsafe(response).add(share.multiplyUnsafe(challenge)).equals(commitment);
    if (!isProved) throw mismatch("peer's proof");
    this.#peers.push(share);
  }

  /** The point K, uncompressed. */
  sharedSecret(): Uint8Array {
    const unmasked = this.#peers[2].subtract(this.#peers[1].multiply(this.#maskedKey()));
    return this.#nonZero(unmasked).multiply(this.#secondKey).toBytes(false);
  }

  #maskedKey(): bigint {
    return this.#setup.curve.Fn.mul(this.#secondKey, this.#setup.password);
  }

  #secondGenerator(sender: Point[], receiver: Point[]): Point {
    return this.#nonZero(sender[0].add(receiver[0]).add(receiver[1]));
  }

  #nonZero(point: Point): Point {
    if (point.is0()) throw mismatch("peer's key share");
    return point;
  }

  #point(bytes: Uint8Array): Point {
    try {
      return this.#setup.curve.fromBytes(bytes);
    } catch {
      throw mismatch("peer's proof");
    }
  }

  #challenge(generator: Point, commitment: Point, share: Point, id: Uint8Array): bigint {
    const items = [generator.toBytes(false), commitment.toBytes(false), share.toBytes(false), id];
    const digest = this.#setup.hash(...items.flatMap((item) => [fromBigInt(BigInt(item.length), 4), item]));
    return this.#setup.curve.Fn.create(toBigInt(digest));
  }

  /** 128 more bits than the order has leave no measurable bias. */
  #randomScalar(): bigint {
    const { Fn } = this.#setup.curve;
    const bytes = this.#setup.random(Fn.BYTES + 16);
    const scalar = (toBigInt(bytes) % (Fn.ORDER - 1n)) + 1n;
    bytes.fill(0);
    return scalar;
  }
}
