import { codeOf, messageOf } from '../../../common/error.js';
import { checkKey } from '../backend/key-check.js';
import type { StoreParts } from '../backend/local-store.js';
import { isObjectKey, ownerOf, uidOf } from '../backend/record-key.js';
import type { RecordStore } from '../backend/record-store.js';
import { ReplayGuard } from '../backend/replay-guard.js';
import { type StoppedStore, withParts } from './stopped-store.js';

export interface ObjectFault {
  readonly client: string;
  readonly uid: bigint;
  /** `weakened` is still readable, thanks to parity. */
  readonly fault: 'corrupt' | 'not authentic' | 'replayed or deleted' | 'weakened';
}

export interface StoreReport {
  readonly service: string;
  readonly healthy: boolean;
  readonly objects: number;
  readonly usedBytes?: number;
  readonly capacityBytes?: number;
  /** Faults of the store as a whole, as sentences. */
  readonly problems: readonly string[];
  readonly damaged: readonly ObjectFault[];
}

type Findings = Omit<StoreReport, 'service' | 'healthy'>;

/** A store that replay protection refuses is still looked through, for whoever must decide to accept it. */
async function guarded({ records, protection }: StoreParts, problems: string[]): Promise<RecordStore> {
  try {
    return protection ? await ReplayGuard.open(records, protection, false) : records;
  } catch (error) {
    if (codeOf(error) !== 'INVALID_SIGNATURE') throw error;
    problems.push(messageOf(error));
    return records;
  }
}

async function examine(parts: StoreParts): Promise<Findings> {
  const { usedBytes, capacityBytes, ...health } = (await parts.records.health?.()) ?? {};
  const problems = [...(health.problems ?? [])];
  const weakened = new Set(health.weakened);
  if (await checkKey(parts.records, parts.sealer, false)) {
    problems.push("The store's header is damaged; the next start writes it afresh.");
  }
  const records = await guarded(parts, problems);
  const keys = (await records.list(''))
    .map(({ key }) => key)
    .filter(isObjectKey)
    .sort();
  const damaged: ObjectFault[] = [];
  for (const key of keys) {
    const record = await records.read(key);
    const opened = record && parts.sealer.tryOpen(key, record);
    let fault: ObjectFault['fault'] | undefined = weakened.has(key) ? 'weakened' : undefined;
    if (opened === 'DATA_CORRUPT') fault = 'corrupt';
    if (opened === 'INVALID_SIGNATURE') fault = record?.replayed ? 'replayed or deleted' : 'not authentic';
    if (fault) damaged.push({ client: ownerOf(key), uid: uidOf(key), fault });
  }
  return { objects: keys.length, usedBytes, capacityBytes, problems, damaged };
}

/** Authenticates every object, and writes nothing to the store. */
export async function checkStore(store: StoppedStore): Promise<StoreReport> {
  const findings = await withParts(store, 'inspect', examine).catch((error: unknown): Findings => ({
    objects: 0,
    problems: [messageOf(error)],
    damaged: [],
  }));
  return {
    service: store.service,
    healthy: findings.problems.length + findings.damaged.length === 0,
    ...findings,
  };
}
