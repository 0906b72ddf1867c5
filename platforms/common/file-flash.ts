import { fstatSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import path from 'node:path';
import { TrustwireError } from '../../components/common/error.js';
import type { Flash, FlashRegion } from '../../components/platform/flash.js';
import { formatAddress } from '../../components/platform/memory-map.js';
import { BootRecord } from './boot-record.js';
import { SharedFile } from './shared-file.js';

export type FlashGeometry = Pick<Flash, 'size' | 'sectorSize' | 'programUnit'>;

const ERASED = 0xff;

/** NOR flash as a raw image, which is created at its first use. */
export class FileFlash implements Flash {
  readonly size: number;
  readonly sectorSize: number;
  readonly programUnit: number;
  readonly #file: SharedFile;
  readonly #protected: BootRecord<FlashRegion>;

  constructor(folder: string, { size, sectorSize, programUnit }: FlashGeometry) {
    this.size = size;
    this.sectorSize = sectorSize;
    this.programUnit = programUnit;
    this.#file = new SharedFile(path.join(folder, 'flash.img'), 'flash');
    this.#protected = new BootRecord(path.join(folder, 'protected-flash'));
  }

  read(offset: number, size: number): Promise<Uint8Array> {
    return this.#file.inTurn('read', () => {
      this.#checkRange(offset, size, 1);
      return this.#read(offset, size);
    });
  }

  program(offset: number, data: Uint8Array): Promise<void> {
    return this.#file.inTurn('program', async () => {
      this.#checkChange(offset, data.length, this.programUnit);
      if (!(await this.#read(offset, data.length)).equals(Buffer.alloc(data.length, ERASED))) {
        throw new TrustwireError(
          'STORAGE_FAILURE',
          `The flash at ${formatAddress(offset)} is not erased; erase its sector first.`,
        );
      }
      await this.#write(offset, data);
    });
  }

  erase(offset: number, size: number): Promise<void> {
    return this.#file.inTurn('erase', () => {
      this.#checkChange(offset, size, this.sectorSize);
      return this.#write(offset, Buffer.alloc(size, ERASED));
    });
  }

  flush(): Promise<void> {
    return this.#file.inTurn('flush', async () => (await this.#file.openIfPresent())?.datasync());
  }

  protect(offset: number, size: number): Promise<void> {
    return this.#file.inTurn('protect', async () => {
      this.#checkRange(offset, size, this.sectorSize);
      const isCovered = (region: FlashRegion): boolean =>
        region.offset <= offset && offset + size <= region.offset + region.size;
      if (size > 0 && !this.#protected.entries().some(isCovered)) this.#protected.add({ offset, size });
    });
  }

  async protectedRegions(): Promise<FlashRegion[]> {
    return this.#protected.entries();
  }

  /** What a reset does. */
  releaseProtection(): void {
    this.#protected.clear();
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  #checkRange(offset: number, size: number, unit: number): void {
    if (offset >= 0 && size >= 0 && offset + size <= this.size && offset % unit === 0 && size % unit === 0)
      return;
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `The ${size} bytes at offset ${offset} must lie within the flash's ${this.size}, in whole units of ${unit}.`,
    );
  }

  #checkChange(offset: number, size: number, unit: number): void {
    this.#checkRange(offset, size, unit);
    const hit = this.#protected
      .entries()
      .find((region) => region.offset < offset + size && offset < region.offset + region.size);
    if (!hit) return;
    throw new TrustwireError(
      'NOT_PERMITTED',
      `The flash from ${formatAddress(hit.offset)} to ${formatAddress(hit.offset + hit.size - 1)} is write-protected until the next reset.`,
    );
  }

  async #read(offset: number, size: number): Promise<Buffer> {
    const { buffer, bytesRead } = await (await this.#open()).read(Buffer.alloc(size), 0, size, offset);
    if (bytesRead < size) throw new Error('the file was cut short');
    return buffer;
  }

  async #write(offset: number, data: Uint8Array): Promise<void> {
    const handle = await this.#open();
    for (let done = 0; done < data.length;) {
      done += (await handle.write(data, done, data.length - done, offset + done)).bytesWritten;
    }
  }

  async #open(): Promise<FileHandle> {
    const handle = await this.#file.open(() => Buffer.alloc(this.size, ERASED));
    const { size } = fstatSync(handle.fd);
    if (size === this.size) return handle;
    throw new TrustwireError(
      'DATA_INVALID',
      `${this.#file.path} has ${size} bytes, not ${this.size}; set the platform's flash size to match.`,
    );
  }
}
