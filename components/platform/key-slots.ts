/** A slot serves one algorithm for life. */
export const KEY_SLOT_ALGORITHMS = ['hmac-sha256', 'ecdsa-p256', 'hkdf-sha256'] as const;
export type KeySlotAlgorithm = (typeof KEY_SLOT_ALGORITHMS)[number];

export interface KeySlotInfo {
  readonly name: string;
  readonly algorithm: KeySlotAlgorithm;
  /** For `ecdsa-p256`: the uncompressed point. */
  readonly publicKey?: Uint8Array;
}

/**
 * Keys that can be used but never read. An empty slot is DOES_NOT_EXIST. A use that the slot's algorithm
 * does not have, and any use on a decommissioned device, is NOT_PERMITTED.
 */
export interface KeySlots {
  /** Once per slot, and only before the device is secured. Without `key`, one is generated in the slot. */
  program(name: string, algorithm: KeySlotAlgorithm, key?: Uint8Array): Promise<void>;
  /** Sorted by name. */
  list(): Promise<KeySlotInfo[]>;
  /** The HMAC of `message`, or its ECDSA signature with SHA-256 as r ‖ s. */
  sign(name: string, message: Uint8Array): Promise<Uint8Array>;
  /** Like `Platform.deriveKey`, from an `hkdf-sha256` slot. */
  deriveKey(name: string, label: string, length: number, context?: Uint8Array): Promise<Uint8Array>;
}
