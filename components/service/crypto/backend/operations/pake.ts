// A PAKE operation: the setup and the order of steps that PSA gives J-PAKE.
import { equalBytes, ownCopy } from '../../../../common/bytes.js';
import type { PakeOperation, PakeSuite } from '../backend.js';
import { toBigInt } from '../formats/integer.js';
import type { Key } from '../key.js';
import { LIMITS } from '../limits.js';
import { ALG, hashOf, isHash, isPake, withHash, withoutHash } from '../psa/algorithm.js';
import { curveOf, KEY_TYPE, type KeySpec } from '../psa/key-type.js';
import { PAKE_PRIMITIVE_TYPE_ECC, PAKE_ROLE, PAKE_STEP } from '../psa/steps.js';
import * as refusal from '../refusal.js';
import { building, NO_KEY, type Planner } from '../router.js';
import { digestOf, planHash } from './digest.js';
import { EcJpake, type JpakeSetup } from './ec-jpake.js';

type Primitives = Pick<JpakeSetup, 'curve' | 'hash' | 'random'>;

const STEPS: readonly number[] = [PAKE_STEP.KEY_SHARE, PAKE_STEP.ZK_PUBLIC, PAKE_STEP.ZK_PROOF];
/** How many steps each direction has taken at the end of each round. */
const FIRST_ROUND = 6;
const SECOND_ROUND = 9;

/** The identities that TLS and Thread use, for a caller that sets only a role. */
const IDS_BY_ROLE = new Map<number, readonly string[]>([
  [PAKE_ROLE.CLIENT, ['client', 'server']],
  [PAKE_ROLE.SERVER, ['server', 'client']],
]);

class Pake implements PakeOperation {
  readonly #primitives: Primitives;
  #settings: { password?: bigint; user?: Uint8Array; peer?: Uint8Array; role?: number } = {};
  #exchange?: EcJpake;
  readonly #taken = { output: 0, input: 0 };
  #outgoing: Uint8Array[] = [];
  readonly #incoming: Uint8Array[] = [];
  #isOver = false;

  constructor(primitives: Primitives) {
    this.#primitives = primitives;
  }

  setPassword(key: Key): void {
    this.#checkUnset('password');
    if (key.type !== KEY_TYPE.PASSWORD && key.type !== KEY_TYPE.PASSWORD_HASH)
      throw refusal.unsuitableKey(key, ALG.JPAKE);
    const password = this.#primitives.curve.Fn.create(toBigInt(key.data));
    if (password === 0n) throw refusal.invalidArgument('J-PAKE cannot use a password whose value is 0.');
    this.#settings.password = password;
  }

  setUser(id: Uint8Array): void {
    this.#setId('user', id);
  }

  setPeer(id: Uint8Array): void {
    this.#setId('peer', id);
  }

  setRole(role: number): void {
    this.#checkUnset('role');
    if (!Object.values<number>(PAKE_ROLE).includes(role))
      throw refusal.invalidArgument(`${role} is not a PAKE role.`);
    this.#settings.role = role;
  }

  output(step: number): Uint8Array {
    const exchange = this.#take('output', step);
    if (step === PAKE_STEP.KEY_SHARE) this.#outgoing = [...exchange.nextShare()];
    return this.#outgoing[STEPS.indexOf(step)];
  }

  input(step: number, data: Uint8Array): void {
    const exchange = this.#take('input', step);
    const length = this.#primitives.curve.Fn.BYTES;
    // Mbed TLS leaves out the leading zeros of a proof.
    const fits =
      step === PAKE_STEP.ZK_PROOF ? data.length > 0 && data.length <= length : data.length === 2 * length + 1;
    if (!fits) throw refusal.invalidArgument(`${data.length} bytes is the wrong length for this step.`);
    this.#incoming.push(ownCopy(data));
    if (step !== PAKE_STEP.ZK_PROOF) return;
    const [keyShare, commitment, response] = this.#incoming.splice(0);
    try {
      exchange.acceptShare([keyShare, commitment, response]);
    } catch (error) {
      this.abort();
      throw error;
    }
  }

  sharedSecret(): Uint8Array {
    if (!this.#exchange || this.#taken.output + this.#taken.input < 2 * SECOND_ROUND) {
      throw refusal.badState('Both rounds must be sent and received before there is a shared secret.');
    }
    const secret = this.#exchange.sharedSecret();
    this.abort();
    return secret;
  }

  abort(): void {
    this.#isOver = true;
    this.#settings = {};
    this.#exchange = undefined;
  }

  #checkUnset(name: 'password' | 'user' | 'peer' | 'role'): void {
    if (this.#isOver || this.#exchange || name in this.#settings) {
      throw refusal.badState(`The ${name} is set once, before the exchange begins.`);
    }
  }

  #setId(name: 'user' | 'peer', id: Uint8Array): void {
    this.#checkUnset(name);
    if (id.length === 0) throw refusal.invalidArgument(`The ${name} cannot be empty.`);
    if (id.length > LIMITS.maxPakeIdBytes)
      throw refusal.notSupported(`The ${name} has at most ${LIMITS.maxPakeIdBytes} bytes.`);
    this.#settings[name] = ownCopy(id);
  }

  #begin(): EcJpake {
    const usual = IDS_BY_ROLE.get(this.#settings.role ?? PAKE_ROLE.NONE)?.map((id) => Buffer.from(id));
    const { password, user = usual?.[0], peer = usual?.[1] } = this.#settings;
    if (!password || !user || !peer) throw refusal.badState('Set the password, the user and the peer first.');
    // RFC 8236, section 3.2: otherwise our own proofs could be sent back to us.
    if (equalBytes(user, peer)) throw refusal.invalidArgument('The user and the peer must differ.');
    return new EcJpake({ ...this.#primitives, password, user, peer });
  }

  /** In each round, all steps of one direction come first, and then all of the other. */
  #take(direction: 'output' | 'input', step: number): EcJpake {
    const exchange = (this.#exchange ??= this.#begin());
    if (!STEPS.includes(step)) throw refusal.invalidArgument(`${step} is not a step of J-PAKE.`);
    const taken = this.#taken[direction];
    const other = this.#taken[direction === 'output' ? 'input' : 'output'];
    const otherMayBe = taken < FIRST_ROUND ? [0, FIRST_ROUND] : [FIRST_ROUND, SECOND_ROUND];
    if (taken === SECOND_ROUND || !otherMayBe.includes(other) || step !== STEPS[taken % STEPS.length]) {
      throw refusal.badState(`This ${direction} step is out of turn.`);
    }
    this.#taken[direction]++;
    return exchange;
  }
}

/** A suite as one algorithm with its hash, and the key type of its group. */
export function readSuite({ algorithm, primitive, hash }: PakeSuite): { algorithm: number; group: KeySpec } {
  refusal.checkCategory(algorithm, isPake, 'a PAKE algorithm');
  const chosen = hash || hashOf(algorithm);
  if (!isHash(chosen) || chosen !== hashOf(chosen) || ![0, chosen].includes(hashOf(algorithm))) {
    throw refusal.invalidArgument('A PAKE cipher suite needs one hash algorithm.');
  }
  const family = primitive >>> 24 === PAKE_PRIMITIVE_TYPE_ECC ? (primitive >>> 16) & 0xff : 0;
  return {
    algorithm: withHash(algorithm, chosen),
    group: { type: KEY_TYPE.ECC_KEY_PAIR | family, bits: primitive & 0xffff },
  };
}

export const planPake: Planner<() => PakeOperation> = async (router, algorithm, group) => {
  if (withoutHash(algorithm) !== ALG.JPAKE) throw refusal.unknownAlgorithm(algorithm);
  if (curveOf(group) !== 'secp256r1' || ![0, ALG.SHA_256].includes(hashOf(algorithm))) {
    throw refusal.notSupported('J-PAKE is supported on secp256r1 with SHA-256.');
  }
  const sha256 = await planHash(router, ALG.SHA_256, NO_KEY);
  if (!sha256) return undefined;
  const hash = (...parts: Uint8Array[]): Uint8Array => digestOf(sha256.run(), ...parts);
  const route = await router.ask((driver) => driver.curve?.(algorithm, group));
  return building(route, (curve) => () => new Pake({ curve, hash, random: router.random }));
};
