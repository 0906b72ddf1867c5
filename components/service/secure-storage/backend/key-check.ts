import { asBuffer } from '../../../common/bytes.js';
import { codeOf, TrustwireError } from '../../../common/error.js';
import { StorageFlag } from '../secure-store.js';
import { HEADER_KEY, isObjectKey } from './record-key.js';
import type { RecordStore, RecordSummary, StoredRecord } from './record-store.js';
import type { Sealer } from './sealer.js';

const MAGIC = Buffer.from('TWOS');
const VERSION = 1;
const OBJECTS_TO_TRY = 16;

function checkVersion({ value }: StoredRecord): void {
  const at = value ? asBuffer(value).indexOf(MAGIC) : -1;
  const version = at < 0 ? VERSION : (value?.[at + MAGIC.length] ?? VERSION);
  if (version <= VERSION) return;
  throw new TrustwireError(
    'NOT_SUPPORTED',
    `The stored objects have format version ${version}, which this release cannot read; upgrade Trustwire.`,
  );
}

/** Undefined where no object is intact enough to tell. */
async function opensAnObject(records: RecordStore, sealer: Sealer): Promise<boolean | undefined> {
  let summaries: RecordSummary[];
  try {
    summaries = await records.list('');
  } catch (error) {
    if (codeOf(error) === 'NOT_SUPPORTED') return undefined;
    throw error;
  }
  let tried = 0;
  for (const { key } of summaries) {
    const record = isObjectKey(key) ? await records.read(key) : undefined;
    if (!record?.value) continue;
    if (sealer.opens(key, record)) return true;
    if (++tried === OBJECTS_TO_TRY) break;
  }
  return tried > 0 ? false : undefined;
}

/**
 * Refuses a store that was sealed under another key, by a header record that a new store is given here.
 * Where the header is damaged the objects decide. The result is whether the header was found damaged.
 */
export async function checkKey(records: RecordStore, sealer: Sealer, writable: boolean): Promise<boolean> {
  const header = await records.read(HEADER_KEY);
  if (header) checkVersion(header);
  if (header && sealer.opens(HEADER_KEY, header)) return false;
  if (!((await opensAnObject(records, sealer)) ?? !header?.value)) {
    throw new TrustwireError(
      'INVALID_SIGNATURE',
      'The store was sealed with another hardware unique key (HUK), service UUID or sealing setting, and was left as it is; start it with the one that made it.',
    );
  }
  if (writable) {
    const bytes = Buffer.concat([MAGIC, Buffer.of(VERSION)]);
    const record = sealer.seal(HEADER_KEY, {
      flags: StorageFlag.NO_CONFIDENTIALITY,
      size: bytes.length,
      bytes,
    });
    try {
      await records.commit([{ key: HEADER_KEY, expected: header?.stamp, record }]);
    } catch (error) {
      // Another replica was first, and its key is the one that counts.
      if (records.shared && codeOf(error) === 'BAD_STATE') return checkKey(records, sealer, writable);
      throw error;
    }
  }
  return header !== undefined;
}

/** Runs `prepare` before the first commit, and before each later one until it has succeeded. */
export function beforeFirstCommit(records: RecordStore, prepare: () => Promise<unknown>): RecordStore {
  let isPrepared = false;
  return {
    read: (key) => records.read(key),
    list: (prefix) => records.list(prefix),
    async commit(changes) {
      if (!isPrepared) await prepare();
      isPrepared = true;
      await records.commit(changes);
    },
    close: () => records.close(),
  };
}
