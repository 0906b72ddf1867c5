import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { toHex } from '../../components/common/bytes.js';
import type { Secret } from '../../components/config/component.js';
import type {
  LifecycleState,
  Measurement,
  MonotonicCounter,
  Platform,
} from '../../components/platform/platform.js';
import { BootRecord } from './boot-record.js';
import { FileCounter } from './file-counter.js';
import {
  HardwareUniqueKey,
  HUK_BYTES,
  readGivenKey,
  readStoredKey,
  storeKey,
} from './hardware-unique-key.js';
import { fileNameOf, makePrivateFolder } from './state-folder.js';

interface RecordedMeasurement {
  name: string;
  digest: string;
  version?: string;
  signer?: string;
}

/** Hardware whose state is files in one folder, where every environment sees it. */
export class FolderPlatform implements Platform {
  readonly stateDirectory: string;
  readonly #folder: string;
  readonly #storedKeyFile?: string;
  readonly #huk: HardwareUniqueKey;
  readonly #counters = new Map<string, FileCounter>();
  readonly #measurements: BootRecord<RecordedMeasurement>;

  constructor(stateDirectory: string, huk?: Secret) {
    this.stateDirectory = stateDirectory;
    this.#folder = path.join(stateDirectory, 'platform');
    const keyFile = path.join(this.#folder, 'huk');
    if (!huk) this.#storedKeyFile = keyFile;
    this.#huk = new HardwareUniqueKey(() => (huk ? readGivenKey(huk) : readStoredKey(keyFile)));
    this.#measurements = new BootRecord(path.join(this.#folder, 'measurements'));
  }

  async init(): Promise<void> {
    await makePrivateFolder(this.#folder);
    if (this.#storedKeyFile && !existsSync(this.#storedKeyFile)) {
      await storeKey(this.#storedKeyFile, this.entropy(HUK_BYTES));
    }
    this.#huk.load();
    this.#measurements.clear();
  }

  entropy(length: number): Uint8Array {
    return randomBytes(length);
  }

  deriveKey(label: string, length: number, context?: Uint8Array): Uint8Array {
    return this.#huk.derive(label, length, context);
  }

  counter(name: string): MonotonicCounter {
    const counter =
      this.#counters.get(name) ?? new FileCounter(path.join(this.#folder, 'counters', fileNameOf(name)));
    this.#counters.set(name, counter);
    return counter;
  }

  async lifecycle(): Promise<LifecycleState> {
    return 'assembly-and-test';
  }

  async recordMeasurement({ name, digest, version, signer }: Measurement): Promise<void> {
    this.#measurements.add({ name, digest: toHex(digest), version, signer: signer && toHex(signer) });
  }

  async measurements(): Promise<Measurement[]> {
    const latest = new Map(this.#measurements.entries().map((entry) => [entry.name, entry]));
    return [...latest.values()].map(({ digest, signer, ...rest }) => ({
      ...rest,
      digest: Buffer.from(digest, 'hex'),
      ...(signer !== undefined && { signer: Buffer.from(signer, 'hex') }),
    }));
  }

  async close(): Promise<void> {
    await Promise.all([...this.#counters.values()].map((counter) => counter.close()));
  }
}
