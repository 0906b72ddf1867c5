import { createHash } from 'node:crypto';
import type { CallOptions } from '../../../../protocols/runtime/protocol.js';
import { asBuffer } from '../../../common/bytes.js';
import { codeOf, TrustwireError } from '../../../common/error.js';
import { KeyedQueue } from '../../../common/keyed-queue.js';
import type { SecureStorage, SetOptions } from './secure-storage.js';

/** The top byte of every setting's uid. */
const UID_MARK = 0xf5;
/** The magic number and the version. */
const HEAD = Buffer.from('TWSN\x01');
const NAME_AT = HEAD.length + 1;
const MAX_NAME_BYTES = 255;

interface Setting {
  readonly name: string;
  readonly value: Uint8Array;
}

function uidFor(name: string): bigint {
  // A lone surrogate would come back from UTF-8 as another name.
  if (
    typeof name !== 'string' ||
    name === '' ||
    Buffer.byteLength(name) > MAX_NAME_BYTES ||
    /\p{Cs}/u.test(name)
  ) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `A setting's name is text of 1 to ${MAX_NAME_BYTES} bytes in UTF-8.`,
    );
  }
  return createHash('sha256').update(name).digest().fill(UID_MARK, 0, 1).readBigUInt64BE();
}

function decode(object: Buffer): Setting | undefined {
  if (object.length < NAME_AT || !object.subarray(0, HEAD.length).equals(HEAD)) return undefined;
  const valueAt = NAME_AT + object[HEAD.length];
  return { name: object.toString('utf8', NAME_AT, valueAt), value: object.subarray(valueAt) };
}

/** Values by name, such as `wifi/ssid`. Each is an object whose uid is a hash of the name, from 0xF5… up. */
export class Settings {
  readonly #storage: SecureStorage;
  readonly #queue = new KeyedQueue<bigint>();

  /** @internal */
  constructor(storage: SecureStorage) {
    this.#storage = storage;
  }

  /** A string is stored as UTF-8. */
  async set(name: string, value: Uint8Array | string, options?: SetOptions): Promise<void> {
    const uid = uidFor(name);
    const object = Buffer.concat([
      HEAD,
      Buffer.of(Buffer.byteLength(name)),
      Buffer.from(name),
      Buffer.from(value),
    ]);
    return this.#queue.run(uid, async () => {
      if (await this.#holdsAnother(uid, name, options)) {
        throw new TrustwireError(
          'ALREADY_EXISTS',
          `Object ${uid}, where this setting belongs, holds something else; choose another name.`,
        );
      }
      await this.#storage.set(uid, object, options);
    });
  }

  /** Undefined where there is no such setting. */
  async get(name: string, options?: CallOptions): Promise<Uint8Array | undefined> {
    const uid = uidFor(name);
    const setting = await this.#queue.run(uid, () => this.#read(uid, options));
    return setting?.name === name ? setting.value : undefined;
  }

  /** False where there was no such setting. */
  async remove(name: string, options?: CallOptions): Promise<boolean> {
    const uid = uidFor(name);
    return this.#queue.run(uid, async () => {
      if (await this.#holdsAnother(uid, name, options)) return false;
      return (
        (await unless(
          ['DOES_NOT_EXIST'],
          this.#storage.remove(uid, options).then(() => true),
        )) ?? false
      );
    });
  }

  /** The settings whose names start with `prefix`, sorted by name. */
  async load(prefix = '', options?: CallOptions): Promise<Map<string, Uint8Array>> {
    const uids = (await this.#storage.list(options)).filter((uid) => Number(uid >> 56n) === UID_MARK);
    const settings = await Promise.all(uids.map((uid) => this.#read(uid, options)));
    const wanted = settings.filter(
      (setting): setting is Setting => setting?.name.startsWith(prefix) ?? false,
    );
    return new Map(wanted.sort((a, b) => (a.name < b.name ? -1 : 1)).map(({ name, value }) => [name, value]));
  }

  async #read(uid: bigint, options?: CallOptions): Promise<Setting | undefined> {
    const object = await unless(['DOES_NOT_EXIST'], this.#storage.get(uid, options));
    return object && decode(asBuffer(object));
  }

  /** A damaged object does not count, so that a damaged setting can be replaced. */
  async #holdsAnother(uid: bigint, name: string, options?: CallOptions): Promise<boolean> {
    const reading = this.#storage.get(uid, { ...options, size: NAME_AT + MAX_NAME_BYTES });
    const object = await unless(['DOES_NOT_EXIST', 'DATA_CORRUPT', 'INVALID_SIGNATURE'], reading);
    return object !== undefined && decode(asBuffer(object))?.name !== name;
  }
}

function unless<T>(codes: readonly string[], call: Promise<T>): Promise<T | undefined> {
  return call.catch((error: unknown) => {
    if (codes.includes(codeOf(error) ?? '')) return undefined;
    throw error;
  });
}
