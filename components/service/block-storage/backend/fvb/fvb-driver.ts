import type { Awaitable } from '../../../../common/awaitable.js';
import { defineKind } from '../../../../config/kind.js';

/** The bits of EFI_FVB_ATTRIBUTES_2 that matter to a block store. */
export const FvbAttribute = {
  readStatus: 0x4,
  writeStatus: 0x20,
  stickyWrite: 0x200,
  erasePolarity: 0x800,
} as const;

/** EFI_FIRMWARE_VOLUME_BLOCK2_PROTOCOL of the UEFI Platform Initialization specification. A failure is thrown. */
export interface FvbDriver {
  getAttributes(): Awaitable<number>;
  /** The size of block `lba`, and how many blocks of that size start there. */
  getBlockSize(lba: number): Awaitable<{ blockSize: number; numberOfBlocks: number }>;
  /** Reads within one block. */
  read(lba: number, offset: number, length: number): Awaitable<Uint8Array>;
  /** Writes within one block, durably. With `stickyWrite`, bits only move away from the erase polarity. */
  write(lba: number, offset: number, bytes: Uint8Array): Awaitable<void>;
  eraseBlocks(lba: number, count: number): Awaitable<void>;
  /** Whether the volume is blank at each start, as memory is. */
  readonly volatile?: boolean;
}

export const FVB_DRIVER = defineKind<FvbDriver>('fvb-driver');
