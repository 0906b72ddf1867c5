export interface FlashRegion {
  readonly offset: number;
  readonly size: number;
}

/**
 * On-chip NOR flash, addressed in bytes from 0. Calls take effect in the order made. A range that leaves the
 * device or is not aligned is INVALID_ARGUMENT; a change to a protected region is NOT_PERMITTED, and changes nothing.
 */
export interface Flash {
  readonly size: number;
  /** The unit of `erase` and `protect`. */
  readonly sectorSize: number;
  /** The unit of `program`. */
  readonly programUnit: number;
  read(offset: number, size: number): Promise<Uint8Array>;
  /** Programming bytes that are not erased is STORAGE_FAILURE. */
  program(offset: number, data: Uint8Array): Promise<void>;
  /** Erased bytes read as 0xFF. */
  erase(offset: number, size: number): Promise<void>;
  /** Makes every change that has resolved durable. */
  flush(): Promise<void>;
  /** Refuses changes to the region, from every environment, until the next reset. Nothing else undoes it. */
  protect(offset: number, size: number): Promise<void>;
  protectedRegions(): Promise<FlashRegion[]>;
}
