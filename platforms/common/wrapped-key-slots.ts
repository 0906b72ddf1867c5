import { createCipheriv, createDecipheriv, createHmac, randomBytes, sign } from 'node:crypto';
import { TrustwireError } from '../../components/common/error.js';
import type { Logger } from '../../components/common/logger.js';
import {
  KEY_SLOT_ALGORITHMS,
  type KeySlotAlgorithm,
  type KeySlotInfo,
  type KeySlots,
} from '../../components/platform/key-slots.js';
import { generateP256Scalar, p256KeyFrom } from '../../components/platform/p256-key.js';
import { FuseBox } from './fuse-box.js';
import type { FusedLifecycle } from './fused-lifecycle.js';
import { deriveFrom, type HardwareUniqueKey } from './hardware-unique-key.js';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const [MIN_SECRET_BYTES, DEFAULT_SECRET_BYTES, MAX_SECRET_BYTES] = [16, 32, 64];

interface Slot {
  readonly algorithm: KeySlotAlgorithm;
  readonly key: Uint8Array;
}

function checkSlot({ algorithm, key }: Slot): void {
  if (!KEY_SLOT_ALGORITHMS.includes(algorithm)) {
    throw new TrustwireError(
      'NOT_SUPPORTED',
      `A key slot's algorithm is one of ${KEY_SLOT_ALGORITHMS.join(', ')}.`,
    );
  }
  if (algorithm === 'ecdsa-p256') return void p256KeyFrom(key);
  if (key.length < MIN_SECRET_BYTES || key.length > MAX_SECRET_BYTES) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `An ${algorithm} key has ${MIN_SECRET_BYTES} to ${MAX_SECRET_BYTES} bytes, not ${key.length}.`,
    );
  }
}

/** Each slot is a fuse: nonce, tag, then algorithm index and key under AES-256-GCM, keyed by the HUK and the slot's name. */
export class WrappedKeySlots implements KeySlots {
  readonly #fuses: FuseBox;
  readonly #huk: HardwareUniqueKey;
  readonly #lifecycle: FusedLifecycle;
  readonly #log: Logger;

  constructor(folder: string, huk: HardwareUniqueKey, lifecycle: FusedLifecycle, log: Logger) {
    this.#fuses = new FuseBox(folder, 'TWKS');
    this.#huk = huk;
    this.#lifecycle = lifecycle;
    this.#log = log;
  }

  async program(name: string, algorithm: KeySlotAlgorithm, given?: Uint8Array): Promise<void> {
    const key =
      given ?? (algorithm === 'ecdsa-p256' ? generateP256Scalar() : randomBytes(DEFAULT_SECRET_BYTES));
    checkSlot({ algorithm, key });
    this.#lifecycle.requireBefore('secured', 'program a key slot');
    if (!(await this.#fuses.blow(name, this.#wrap(name, { algorithm, key })))) {
      throw new TrustwireError(
        'NOT_PERMITTED',
        `The key slot ${JSON.stringify(name)} is programmed, and can never change.`,
      );
    }
    this.#log.audit('key-slot.programmed', { slot: name, algorithm, generated: !given });
  }

  async list(): Promise<KeySlotInfo[]> {
    const describe = async (name: string): Promise<KeySlotInfo> => {
      const { algorithm, key } = await this.#unwrap(name);
      return {
        name,
        algorithm,
        ...(algorithm === 'ecdsa-p256' && { publicKey: p256KeyFrom(key).publicPoint }),
      };
    };
    return Promise.all((await this.#fuses.names()).map(describe));
  }

  async sign(name: string, message: Uint8Array): Promise<Uint8Array> {
    const { algorithm, key } = await this.#use(name, 'sign', ['hmac-sha256', 'ecdsa-p256']);
    return algorithm === 'hmac-sha256'
      ? createHmac('sha256', key).update(message).digest()
      : sign('sha256', message, { key: p256KeyFrom(key).privateKey, dsaEncoding: 'ieee-p1363' });
  }

  async deriveKey(name: string, label: string, length: number, context?: Uint8Array): Promise<Uint8Array> {
    const { key } = await this.#use(name, 'derive keys', ['hkdf-sha256']);
    return deriveFrom(key, label, length, context);
  }

  async #use(name: string, purpose: string, algorithms: KeySlotAlgorithm[]): Promise<Slot> {
    this.#lifecycle.requireBefore('decommissioned', 'use a key slot');
    const slot = await this.#unwrap(name);
    if (algorithms.includes(slot.algorithm)) return slot;
    throw new TrustwireError(
      'NOT_PERMITTED',
      `The key slot ${JSON.stringify(name)} is for ${slot.algorithm}, so it cannot ${purpose}.`,
    );
  }

  #wrappingKey(name: string): Uint8Array {
    return this.#huk.derive('trustwire key slot', 32, Buffer.from(name));
  }

  #wrap(name: string, { algorithm, key }: Slot): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#wrappingKey(name), nonce);
    const text = [
      cipher.update(Buffer.of(KEY_SLOT_ALGORITHMS.indexOf(algorithm))),
      cipher.update(key),
      cipher.final(),
    ];
    return Buffer.concat([nonce, cipher.getAuthTag(), ...text]);
  }

  async #unwrap(name: string): Promise<Slot> {
    const wrapped = await this.#fuses.read(name);
    if (!wrapped)
      throw new TrustwireError('DOES_NOT_EXIST', `The key slot ${JSON.stringify(name)} is empty.`);
    const wrappingKey = this.#wrappingKey(name);
    try {
      const decipher = createDecipheriv('aes-256-gcm', wrappingKey, wrapped.subarray(0, NONCE_BYTES), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAuthTag(wrapped.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
      const text = decipher.update(wrapped.subarray(NONCE_BYTES + TAG_BYTES));
      decipher.final();
      return { algorithm: KEY_SLOT_ALGORITHMS[text[0]], key: text.subarray(1) };
    } catch {
      throw new TrustwireError(
        'INVALID_SIGNATURE',
        `The key slot ${JSON.stringify(name)} was altered, or programmed under another hardware unique key.`,
      );
    }
  }
}
