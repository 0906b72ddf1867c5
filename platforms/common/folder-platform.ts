import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { toHex } from '../../components/common/bytes.js';
import { TrustwireError } from '../../components/common/error.js';
import type { Logger } from '../../components/common/logger.js';
import type { Secret } from '../../components/config/component.js';
import { type Clock, RealClock } from '../../components/platform/clock.js';
import type { KeySlots } from '../../components/platform/key-slots.js';
import {
  checkMemoryAccess,
  type MemoryAccess,
  type MemoryRegion,
} from '../../components/platform/memory-map.js';
import {
  hasReached,
  type LifecycleState,
  type Measurement,
  type MonotonicCounter,
  type OtpFields,
  type Platform,
} from '../../components/platform/platform.js';
import { SoftwareCore } from '../../components/platform/software-core.js';
import { BootRecord } from './boot-record.js';
import { FileCounter } from './file-counter.js';
import { FileFlash, type FlashGeometry } from './file-flash.js';
import { FusedLifecycle } from './fused-lifecycle.js';
import { fusedOtp } from './fused-otp.js';
import {
  HardwareUniqueKey,
  HUK_BYTES,
  readGivenKey,
  readStoredKey,
  storeKey,
} from './hardware-unique-key.js';
import { fileNameOf, makePrivateFolder } from '../../components/platform/state-folder.js';
import { WrappedKeySlots } from './wrapped-key-slots.js';

interface RecordedMeasurement {
  name: string;
  digest: string;
  version?: string;
  signer?: string;
}

export interface FolderPlatformOptions {
  readonly stateDirectory: string;
  /** By default the real one. */
  readonly clock?: Clock;
  readonly log: Logger;
  /** Without it, a key is created at the first `init`. */
  readonly huk?: Secret;
  readonly flash?: FlashGeometry;
  /** Called when the map is first needed. */
  readonly readMemoryMap?: () => readonly MemoryRegion[];
  /** A state that `init` brings the lifecycle up to. */
  readonly lifecycle?: LifecycleState;
}

export const DEFAULT_FLASH: FlashGeometry = { size: 0x100000, sectorSize: 4096, programUnit: 8 };
const BOOT_SEED_BYTES = 32;

/** Hardware whose state is files in one folder, where every environment sees it. It touches none until needed. */
export class FolderPlatform extends SoftwareCore implements Platform {
  readonly stateDirectory: string;
  readonly flash: FileFlash;
  readonly otp: OtpFields;
  readonly keySlots: KeySlots;
  readonly #options: FolderPlatformOptions;
  readonly #huk: HardwareUniqueKey;
  readonly #lifecycle: FusedLifecycle;
  readonly #counters = new Map<string, FileCounter>();
  readonly #measurements: BootRecord<RecordedMeasurement>;
  readonly #bootSeeds: BootRecord<string>;
  #memoryMap?: readonly MemoryRegion[];

  constructor(options: FolderPlatformOptions) {
    const { stateDirectory, clock = new RealClock(), log, huk, flash = DEFAULT_FLASH } = options;
    super(clock, log);
    this.#options = options;
    this.stateDirectory = stateDirectory;
    this.#huk = new HardwareUniqueKey(() => (huk ? readGivenKey(huk) : readStoredKey(this.#pathOf('huk'))));
    this.#lifecycle = new FusedLifecycle(this.#pathOf('lifecycle'));
    this.#measurements = new BootRecord(this.#pathOf('measurements'));
    this.#bootSeeds = new BootRecord(this.#pathOf('boot-seed'));
    this.flash = new FileFlash(this.#pathOf(), flash);
    this.otp = fusedOtp(this.#pathOf('otp'), this.#lifecycle, log);
    this.keySlots = new WrappedKeySlots(this.#pathOf('key-slots'), this.#huk, this.#lifecycle, log);
  }

  async init(): Promise<void> {
    const { huk, lifecycle } = this.#options;
    await makePrivateFolder(this.#pathOf());
    if (!huk && !existsSync(this.#pathOf('huk'))) await this.#createKey();
    this.#huk.load();
    if (lifecycle && !hasReached(this.#lifecycle.current(), lifecycle))
      await this.advanceLifecycle(lifecycle);
    this.quiesce();
    this.#measurements.clear();
    this.#bootSeeds.clear();
    this.flash.releaseProtection();
  }

  entropy(length: number): Uint8Array {
    return randomBytes(length);
  }

  deriveKey(label: string, length: number, context?: Uint8Array): Uint8Array {
    return this.#huk.derive(label, length, context);
  }

  counter(name: string): MonotonicCounter {
    const counter = this.#counters.get(name) ?? new FileCounter(this.#pathOf('counters', fileNameOf(name)));
    this.#counters.set(name, counter);
    return counter;
  }

  async lifecycle(): Promise<LifecycleState> {
    return this.#lifecycle.current();
  }

  async advanceLifecycle(state: LifecycleState): Promise<void> {
    if (await this.#lifecycle.advance(state)) this.#options.log.audit('lifecycle.advanced', { state });
  }

  memoryMap(): readonly MemoryRegion[] {
    return (this.#memoryMap ??= this.#options.readMemoryMap?.() ?? []);
  }

  checkMemory(access: MemoryAccess): boolean {
    return checkMemoryAccess(this.memoryMap(), access);
  }

  async bootSeed(): Promise<Uint8Array> {
    if (this.#bootSeeds.entries().length === 0) this.#bootSeeds.add(toHex(this.entropy(BOOT_SEED_BYTES)));
    // Where environments race to draw it, all take the first one written.
    return Buffer.from(this.#bootSeeds.entries()[0], 'hex');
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
    this.quiesce();
    await Promise.all([this.flash, ...this.#counters.values()].map((file) => file.close()));
  }

  async #createKey(): Promise<void> {
    // Counters and key slots show that a key has been in use, and a new one would open nothing sealed under it.
    if (['counters', 'key-slots'].some((name) => existsSync(this.#pathOf(name)))) {
      throw new TrustwireError(
        'DOES_NOT_EXIST',
        `The hardware unique key ${this.#pathOf('huk')} is missing from a state folder that was in use; restore it, name it with "huk", or remove the folder to start anew.`,
      );
    }
    await storeKey(this.#pathOf('huk'), this.entropy(HUK_BYTES));
    this.#options.log.audit('huk.created');
  }

  #pathOf(...names: string[]): string {
    return path.join(this.stateDirectory, 'platform', ...names);
  }
}
