import type { Caller, CallOptions } from '../../../../protocols/runtime/protocol.js';
import { CryptoClient } from '../../../../protocols/service/crypto/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import { uuidFromBytes, uuidToBytes } from '../../../common/uuid.js';
import { KeyType, withUsualSize } from '../backend/psa/builders.js';
import type { KeySpec } from '../backend/psa/key-type.js';
import { KEYS_OWN_ALGORITHM } from '../key-store/policy.js';
import { bytesOf, type Data } from './input.js';
import {
  attributesFor,
  infoOf,
  type KeyInfo,
  type KeyOptions,
  type KeyPolicyOptions,
} from './key-options.js';

export interface AlgorithmOptions extends CallOptions {
  /** By default the one in the key's policy; for a wildcard, the one with SHA-256 or the full tag. */
  readonly algorithm?: number;
}

export interface ImportOptions extends KeyPolicyOptions {
  /** With a type, the data is in PSA's format. Without, it is PKCS#8, SPKI, PKCS#1, SEC1 or X.509, as PEM or DER. */
  readonly type?: KeySpec;
  /** Of an encrypted key file. */
  readonly passphrase?: string;
}

export interface ExportOptions extends CallOptions {
  /** `raw`, the default, is PSA's format. The others are PKCS#8 for a key pair, and SPKI for a public key. */
  readonly format?: 'raw' | 'pem' | 'der';
  /** Encrypts a PKCS#8 file. */
  readonly passphrase?: string;
}

export interface ClientKeys {
  /** The client's UUID. */
  readonly client: string;
  readonly keys: number;
}

export const keyed = (id: number, options?: AlgorithmOptions): { id: number; alg: number } => ({
  id,
  alg: options?.algorithm ?? KEYS_OWN_ALGORITHM,
});

// Key files bring in ASN.1 and curve code that most programs never need.
const keyFiles = (): Promise<typeof import('../backend/formats/key-file.js')> =>
  import('../backend/formats/key-file.js');

/** The calls of the crypto service that make, describe and remove keys. A key is known by its id. */
export class KeyManagement {
  /** @internal */
  protected readonly client: CryptoClient;

  constructor(caller: Caller) {
    this.client = new CryptoClient(caller);
  }

  async generateKey(
    key: KeyOptions & { readonly publicExponent?: number },
    options?: CallOptions,
  ): Promise<number> {
    const attributes = attributesFor(key, withUsualSize(key.type));
    if (key.publicExponent === undefined) return (await this.client.generateKey({ attributes }, options)).id;
    const digits = BigInt(key.publicExponent).toString(16);
    const customData = Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex');
    return (await this.client.generateKeyCustom({ attributes, customData }, options)).id;
  }

  async importKey(key: ImportOptions, data: Data, options?: CallOptions): Promise<number> {
    const parsed = key.type
      ? { ...key.type, data: bytesOf(data) }
      : (await keyFiles()).decodeKey(data, { passphrase: key.passphrase });
    return (
      await this.client.importKey({ attributes: attributesFor(key, parsed), data: parsed.data }, options)
    ).id;
  }

  exportKey(key: number, options: ExportOptions & { format: 'pem' }): Promise<string>;
  exportKey(key: number, options?: ExportOptions & { format?: 'raw' | 'der' }): Promise<Uint8Array>;
  exportKey(key: number, options?: ExportOptions): Promise<Data>;
  exportKey(key: number, options?: ExportOptions): Promise<Data> {
    return this.#export('exportKey', key, options);
  }

  exportPublicKey(key: number, options: ExportOptions & { format: 'pem' }): Promise<string>;
  exportPublicKey(key: number, options?: ExportOptions & { format?: 'raw' | 'der' }): Promise<Uint8Array>;
  exportPublicKey(key: number, options?: ExportOptions): Promise<Data>;
  exportPublicKey(key: number, options?: ExportOptions): Promise<Data> {
    return this.#export('exportPublicKey', key, options);
  }

  /** The copy permits what both the source and `copy` permit. */
  async copyKey(key: number, copy: KeyPolicyOptions, options?: CallOptions): Promise<number> {
    const attributes = attributesFor(copy, { type: 0, bits: 0 });
    return (await this.client.copyKey({ id: key, attributes }, options)).id;
  }

  destroyKey(key: number, options?: CallOptions): Promise<void> {
    return this.client.destroyKey({ id: key }, options);
  }

  /** Drops a persistent key from the service's memory, until it is next used. */
  purgeKey(key: number, options?: CallOptions): Promise<void> {
    return this.client.purgeKey({ id: key }, options);
  }

  async keyInfo(key: number, options?: CallOptions): Promise<KeyInfo> {
    return infoOf((await this.client.getKeyAttributes({ id: key }, options)).attributes);
  }

  async listKeys(options?: CallOptions & { readonly builtIn?: boolean }): Promise<KeyInfo[]> {
    return (await this.client.listKeys({ builtIn: options?.builtIn ?? false }, options)).keys.map(infoOf);
  }

  /** Gives `key`, which needs the usage `export`, encrypted under `wrappingKey`. */
  async wrapKey(wrappingKey: number, key: number, options?: AlgorithmOptions): Promise<Uint8Array> {
    const { alg } = keyed(wrappingKey, options);
    return (await this.client.wrapKey({ wrappingId: wrappingKey, alg, id: key }, options)).data;
  }

  async unwrapKey(
    wrappingKey: number,
    data: Uint8Array,
    key: KeyOptions,
    options?: AlgorithmOptions,
  ): Promise<number> {
    const { alg } = keyed(wrappingKey, options);
    const request = { wrappingId: wrappingKey, alg, attributes: attributesFor(key, key.type), data };
    return (await this.client.unwrapKey(request, options)).id;
  }

  /** For administrators: the clients that have keys. */
  async listClients(options?: CallOptions): Promise<ClientKeys[]> {
    const { clients } = await this.client.listClients({}, options);
    return clients.map(({ client, keys }) => ({ client: uuidFromBytes(client), keys }));
  }

  /** For administrators: destroys every key of the client with this UUID, and gives their number. */
  async removeClient(client: string, options?: CallOptions): Promise<number> {
    return (await this.client.removeClient({ client: uuidToBytes(client) }, options)).keys;
  }

  async #export(
    call: 'exportKey' | 'exportPublicKey',
    id: number,
    options: ExportOptions = {},
  ): Promise<Data> {
    const { format = 'raw', passphrase } = options;
    if (format === 'raw') {
      if (passphrase === undefined) return (await this.client[call]({ id }, options)).data;
      throw new TrustwireError('INVALID_ARGUMENT', 'A passphrase needs the format pem or der.');
    }
    const [{ data }, { type }, { encodeKey }] = await Promise.all([
      this.client[call]({ id }, options),
      this.keyInfo(id, options),
      keyFiles(),
    ]);
    const file = encodeKey({ ...(call === 'exportKey' ? type : KeyType.publicOf(type)), data }, format, {
      passphrase,
    });
    data.fill(0);
    return format === 'pem' ? file.toString() : file;
  }
}
