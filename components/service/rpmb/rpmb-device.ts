import { defineKind } from '../../config/kind.js';

export const SIZE_UNIT_BYTES = 128 * 1024;
export const CID_BYTES = 16;

export interface RpmbDeviceInfo {
  /** The card identification register. */
  readonly cid: Uint8Array;
  /** The size in units of 128 KiB. */
  readonly sizeMultiplier: number;
}

/** A way to reach an RPMB partition. Nothing on the way needs to be trusted: frames authenticate themselves. */
export interface RpmbDevice {
  info(): Promise<RpmbDeviceInfo>;
  /** Hands over 512-byte frames, with no other caller's in between, and gives the frames that the device answers. */
  exchange(frames: Uint8Array, maxReplyFrames: number): Promise<Uint8Array>;
}

export const RPMB_DEVICE = defineKind<RpmbDevice>('rpmb-device');
