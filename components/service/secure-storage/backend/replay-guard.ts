import { andThen, type Awaitable } from '../../../common/awaitable.js';
import { messageOf, TrustwireError } from '../../../common/error.js';
import type { Logger } from '../../../common/logger.js';
import type { MonotonicCounter } from '../../../platform/platform.js';
import { type Anchor, AnchorRecords } from './anchor.js';
import { ANCHOR_KEY, isObjectKey, ownerOf, SPARE_ANCHOR_KEY, uidOf, UNKNOWN_STAMP } from './record-key.js';
import {
  NoRoom,
  type RecordChange,
  type RecordStore,
  type RecordSummary,
  type StoredRecord,
} from './record-store.js';
import { VersionDigest } from './version-digest.js';

export interface ReplayProtection {
  readonly counter: MonotonicCounter;
  /** 64 bytes that no attacker knows. */
  readonly secret: Uint8Array;
  readonly log: Logger;
}

/**
 * A write that was cut short may have left an anchor one ahead of the counter, which an attacker could hide
 * and bring back later. So the first anchor after a start or a failure goes two ahead, and outdates it.
 */
const RESTART_STEP = 2n;

function replayed(finding: string): TrustwireError {
  return new TrustwireError(
    'INVALID_SIGNATURE',
    `Replay protection refuses the store: ${finding}; if you restored or replaced it yourself, run "trustwire store accept".`,
  );
}

/**
 * Notices when records are put back or deleted. Each commit carries an anchor that holds a digest of all
 * stamps, and the counter is advanced to the anchor's epoch once the commit is durable.
 */
export class ReplayGuard implements RecordStore {
  readonly #records: RecordStore;
  readonly #counter: MonotonicCounter;
  readonly #log: Logger;
  readonly #anchors: AnchorRecords;
  readonly #digests: VersionDigest;
  /** The stamp that each object should have. */
  readonly #stamps: Map<string, string>;
  /** The digest terms of the records written in this run, so that replacing one costs a single HMAC. */
  readonly #terms = new Map<string, bigint>();
  #anchor: Anchor = { epoch: 0n, digest: 0n };
  /** A record that was found deleted, which the store beneath no longer lists. */
  #deleted?: string;
  /** Whether this run has advanced the counter to the anchor, and nothing has failed since. */
  #settled = false;
  #spareIsStale = false;

  private constructor(
    records: RecordStore,
    { counter, secret, log }: ReplayProtection,
    found: RecordSummary[],
  ) {
    this.#records = records;
    this.#counter = counter;
    this.#log = log;
    this.#anchors = new AnchorRecords(secret.subarray(0, 32));
    this.#digests = new VersionDigest(secret.subarray(32));
    this.#stamps = new Map(found.filter(({ key }) => isObjectKey(key)).map(({ key, stamp }) => [key, stamp]));
  }

  /** Fails with INVALID_SIGNATURE unless the store is the one last written, or differs in one record only. */
  static async open(
    records: RecordStore,
    protection: ReplayProtection,
    writable: boolean,
  ): Promise<ReplayGuard> {
    const guard = new ReplayGuard(records, protection, await records.list(''));
    const count = await protection.counter.read();
    const anchor = await guard.#anchors.read(records);
    if (anchor) guard.#verify(anchor, count);
    else if (count > 0n)
      throw replayed('it is blank or has lost its anchor, although it has been written to');
    guard.#anchor = anchor ?? { epoch: 0n, digest: guard.#digests.of(guard.#stamps) };
    if (!writable || (!anchor && guard.#stamps.size === 0)) return guard;
    if (!anchor) await guard.#restart(count + RESTART_STEP);
    else if (anchor.epoch > count) await guard.#attempt(guard.#restart(count + RESTART_STEP));
    return guard;
  }

  /** Takes the store as it is for the right one. Every other image of it becomes a replay. */
  static async accept(records: RecordStore, protection: ReplayProtection): Promise<void> {
    const guard = new ReplayGuard(records, protection, await records.list(''));
    const count = await protection.counter.read();
    const epoch = (await guard.#anchors.read(records))?.epoch ?? 0n;
    guard.#anchor = { epoch, digest: guard.#digests.of(guard.#stamps) };
    await guard.#restart((epoch > count ? epoch : count) + RESTART_STEP + 1n);
  }

  read(key: string): Awaitable<StoredRecord | undefined> {
    return andThen(this.#records.read(key), (record) => {
      const stamp = this.#stamps.get(key);
      if (record?.stamp === stamp) return record;
      return { stamp: stamp ?? UNKNOWN_STAMP, replayed: !record || record.value !== undefined };
    });
  }

  async list(prefix: string): Promise<RecordSummary[]> {
    const summaries = await this.#records.list(prefix);
    const key = this.#deleted;
    return key?.startsWith(prefix) ? [...summaries, { key, stamp: UNKNOWN_STAMP, size: 0 }] : summaries;
  }

  async commit(changes: readonly RecordChange[]): Promise<void> {
    if (!this.#settled) await this.#restart((await this.#counter.read()) + RESTART_STEP);
    let { digest } = this.#anchor;
    const terms = changes.map(({ key, record }) => this.#digests.term(key, record?.stamp));
    for (const [index, { key }] of changes.entries())
      digest ^= terms[index] ^ (this.#terms.get(key) ?? this.#digests.term(key, this.#stamps.get(key)));
    const anchor = { epoch: this.#anchor.epoch + 1n, digest };
    const anchorChange = this.#anchors.change(ANCHOR_KEY, anchor);
    try {
      await this.#records.commit([...changes, anchorChange]);
    } catch (error) {
      if (error instanceof NoRoom) throw error;
      this.#settled = false;
      const stored = await this.#records.read(ANCHOR_KEY);
      if (stored?.stamp === anchorChange.record?.stamp) this.#adopt(changes, terms, anchor);
      throw error;
    }
    this.#adopt(changes, terms, anchor);
    await this.#advance();
  }

  async close(): Promise<void> {
    if (this.#spareIsStale && this.#settled) {
      await this.#attempt(this.#records.commit([this.#anchors.change(SPARE_ANCHOR_KEY, this.#anchor)]));
    }
    await this.#records.close();
  }

  #verify({ epoch, digest }: Anchor, count: bigint): void {
    if (epoch < count) throw replayed('it is older than the one last written');
    if (epoch > count + RESTART_STEP) throw replayed('its monotonic counter was lost or set back');
    const difference = digest ^ this.#digests.of(this.#stamps);
    if (difference === 0n) return;
    const stray = this.#digests.explain(difference, this.#stamps);
    if (!stray) throw replayed('several of its records were deleted or put back');
    const { key, stamp } = stray;
    this.#log.audit('storage.replay-detected', { client: ownerOf(key), uid: String(uidOf(key)) });
    if (!this.#stamps.has(key)) this.#deleted = key;
    this.#expect(key, stamp);
  }

  #expect(key: string, stamp: string | undefined): void {
    if (stamp === undefined) this.#stamps.delete(key);
    else this.#stamps.set(key, stamp);
  }

  #adopt(changes: readonly RecordChange[], terms: readonly bigint[], anchor: Anchor): void {
    for (const [index, { key, record }] of changes.entries()) {
      this.#expect(key, record?.stamp);
      if (record) this.#terms.set(key, terms[index]);
      else this.#terms.delete(key);
      if (key === this.#deleted) this.#deleted = undefined;
    }
    this.#anchor = anchor;
    this.#spareIsStale = true;
  }

  async #restart(epoch: bigint): Promise<void> {
    this.#anchor = { ...this.#anchor, epoch };
    await this.#records.commit(
      [ANCHOR_KEY, SPARE_ANCHOR_KEY].map((key) => this.#anchors.change(key, this.#anchor)),
    );
    await this.#advance();
  }

  async #advance(): Promise<void> {
    this.#settled = false;
    await this.#counter.advanceTo(this.#anchor.epoch);
    this.#settled = true;
  }

  /** For writes that nothing acknowledged depends on, so that a store on a full disk still opens and stops. */
  async #attempt(write: Promise<void>): Promise<void> {
    await write.catch((error: unknown) =>
      this.#log.warn('storage.anchor-not-written', { message: messageOf(error) }),
    );
  }
}
