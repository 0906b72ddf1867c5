import { asBuffer } from '../../../common/bytes.js';
import { ANCHOR_KEY, SPARE_ANCHOR_KEY } from './record-key.js';
import type { RecordChange, RecordStore } from './record-store.js';
import { Sealer } from './sealer.js';
import { DIGEST_BYTES, digestToHex } from './version-digest.js';

/** Ties one state of a store to a value of the monotonic counter. */
export interface Anchor {
  readonly epoch: bigint;
  readonly digest: bigint;
}

const EPOCH_BYTES = 8;

/** Reads and writes the two records that hold the anchor, sealed with a key of their own. */
export class AnchorRecords {
  readonly #sealer: Sealer;

  constructor(secret: Uint8Array) {
    this.#sealer = new Sealer('chacha20-poly1305', () => secret);
  }

  change(key: string, { epoch, digest }: Anchor): RecordChange {
    const bytes = Buffer.allocUnsafe(EPOCH_BYTES + DIGEST_BYTES);
    bytes.write(digestToHex(digest), bytes.writeBigUInt64LE(epoch), 'hex');
    return { key, record: this.#sealer.seal(key, { flags: 0, size: bytes.length, bytes }) };
  }

  /** The spare is written at each stop, and stands in for a damaged anchor. */
  async read(records: RecordStore): Promise<Anchor | undefined> {
    for (const key of [ANCHOR_KEY, SPARE_ANCHOR_KEY]) {
      const record = await records.read(key);
      const object = record && this.#sealer.tryOpen(key, record);
      if (typeof object !== 'object') continue;
      const bytes = asBuffer(object.bytes);
      return { epoch: bytes.readBigUInt64LE(), digest: BigInt(`0x${bytes.toString('hex', EPOCH_BYTES)}`) };
    }
    return undefined;
  }
}
