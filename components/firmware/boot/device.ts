import type { KeyObject } from 'node:crypto';
import type { Volume } from '../../media/volume.js';
import type { MonotonicCounter, Platform } from '../../platform/platform.js';
import type { Hardening } from '../image/hardening.js';
import type { MetadataStore } from './metadata-store.js';

/** One image that the device runs. Its number is its place in `Device.components`. */
export interface FirmwareComponent {
  readonly name: string;
  /** The GUID of the image type. */
  readonly type: string;
  /** Its partition in each bank. */
  readonly slots: readonly Volume[];
  /** The lowest security counter that an image may have. */
  readonly counter: MonotonicCounter;
}

/** All that the boot loader and the update agent work on. */
export interface Device {
  readonly components: readonly FirmwareComponent[];
  readonly metadata: MetadataStore;
  readonly keys: readonly KeyObject[];
  readonly allowUnsigned: boolean;
  /** How often a new bank may boot without being accepted. */
  readonly trialBoots: number;
  readonly hardening: Hardening;
  readonly platform: Pick<Platform, 'counter' | 'recordMeasurement'>;
}

export function counterOf(platform: Device['platform'], imageType: string): MonotonicCounter {
  return platform.counter(`firmware-${imageType}`);
}

/** An image must fit both banks, since it is copied across when another component is updated. */
export function capacityOf(component: FirmwareComponent): number {
  return Math.min(...component.slots.map((slot) => slot.size));
}
