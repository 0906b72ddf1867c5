import { TrustwireError } from '../../components/common/error.js';
import type { CallerSettings } from '../../components/rpc/caller.js';
import { callerFor, describedCaller } from '../../components/rpc/locator.js';
import type { ServiceListing, Transport } from '../../components/rpc/transport.js';
import { Attestation } from '../../components/service/attestation/client/attestation.js';
import { BlockStorage } from '../../components/service/block-storage/client/block-storage.js';
import { Crypto } from '../../components/service/crypto/client/crypto.js';
import { FirmwareUpdate } from '../../components/service/firmware-update/client/firmware-update.js';
import { Log } from '../../components/service/log/client/log.js';
import { Partitions } from '../../components/service/partition/client/partitions.js';
import { rotServicesAmong } from '../../components/service/partition/rot-address.js';
import { SecureStorage } from '../../components/service/secure-storage/client/secure-storage.js';
import { type Caller, type Encoding, ENCODINGS, type Protocol } from '../../protocols/runtime/protocol.js';
import { attestationProtocol } from '../../protocols/service/attestation/generated/index.js';
import { blockStorageProtocol } from '../../protocols/service/block-storage/generated/index.js';
import { cryptoProtocol } from '../../protocols/service/crypto/generated/index.js';
import { firmwareUpdateProtocol } from '../../protocols/service/firmware-update/generated/index.js';
import { logProtocol } from '../../protocols/service/log/generated/index.js';
import { securePartitionProtocol } from '../../protocols/service/partition/generated/index.js';
import { secureStorageProtocol } from '../../protocols/service/secure-storage/generated/index.js';

export interface SessionOptions {
  /** By default `packed-c`. */
  readonly encoding?: Encoding;
  /** Milliseconds after which any call rejects with TIMEOUT; by default calls wait. */
  readonly timeout?: number;
}

/** @internal */
export function callerSettings({ encoding = 'packed-c', timeout }: SessionOptions): CallerSettings {
  if (ENCODINGS.includes(encoding)) return { encoding: ENCODINGS.indexOf(encoding), timeout };
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `There is no encoding ${JSON.stringify(encoding)}; use ${ENCODINGS.join(', ')}.`,
  );
}

/** One client's connection to a deployment. Each service is opened at its first call. */
export class Session {
  readonly crypto: Crypto;
  readonly internalTrustedStorage: SecureStorage;
  readonly protectedStorage: SecureStorage;
  readonly blockStorage: BlockStorage;
  readonly attestation: Attestation;
  readonly firmwareUpdate: FirmwareUpdate;
  readonly log: Log;
  readonly partitions: Partitions;
  /** @internal */
  readonly transport: Transport;
  readonly #settings: CallerSettings;
  readonly #callers = new Map<string, Caller>();

  /** @internal */
  constructor(transport: Transport, settings: CallerSettings) {
    this.transport = transport;
    this.#settings = settings;
    this.crypto = new Crypto(this.#callerOf(cryptoProtocol));
    this.internalTrustedStorage = new SecureStorage(
      this.#callerOf(secureStorageProtocol, 'internal-trusted-storage'),
    );
    this.protectedStorage = new SecureStorage(this.#callerOf(secureStorageProtocol, 'protected-storage'));
    this.blockStorage = new BlockStorage(this.#callerOf(blockStorageProtocol));
    this.attestation = new Attestation(this.#callerOf(attestationProtocol));
    this.firmwareUpdate = new FirmwareUpdate(this.#callerOf(firmwareUpdateProtocol));
    this.log = new Log(this.#callerOf(logProtocol));
    this.partitions = new Partitions({
      list: async () => rotServicesAmong(await transport.list()),
      callerOf: (uuid) => this.#callerOf(securePartitionProtocol, uuid),
    });
  }

  /** The generated client of any service. `service` is a name, `sn:` name or UUID; by default the protocol's own. */
  service<Client>(protocol: Protocol<Client>, service?: string): Client {
    return protocol.createClient(this.#callerOf(protocol, service));
  }

  /** The services that this client may call. */
  services(): Promise<ServiceListing[]> {
    return this.transport.list();
  }

  /** Frees the session's handles and operations. Calls still in flight may reject. */
  close(): Promise<void> {
    return this.transport.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  caller(service: string): Caller {
    return describedCaller(this.transport, service, this.#settings);
  }

  #callerOf(protocol: Protocol, service = protocol.instances.at(0)?.name): Caller {
    if (service === undefined) {
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `${protocol.name} has no instance of its own; name the service to call.`,
      );
    }
    const caller = this.#callers.get(service) ?? callerFor(this.transport, protocol, service, this.#settings);
    this.#callers.set(service, caller);
    return caller;
  }
}
