export interface CacheEntry {
  /** Set on each use, which spares the entry once. */
  wasUsed: boolean;
  evict(): void;
}

/** Bounds the persistent keys in memory, over all clients. The clock algorithm keeps a hit down to one store. */
export class KeyCache {
  readonly #entries = new Set<CacheEntry>();

  constructor(private readonly limit: number) {}

  add(entry: CacheEntry): void {
    this.#entries.add(entry);
    if (this.#entries.size <= this.limit) return;
    for (const oldest of this.#entries) {
      this.#entries.delete(oldest);
      if (!oldest.wasUsed) return oldest.evict();
      oldest.wasUsed = false;
      this.#entries.add(oldest);
    }
  }

  delete(entry: CacheEntry): void {
    this.#entries.delete(entry);
  }
}
