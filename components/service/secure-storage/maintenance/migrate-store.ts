// Migration is an export and then an import, because both manifests may name one state folder and its lock.
import { equalBytes } from '../../../common/bytes.js';
import { codeOf, TrustwireError } from '../../../common/error.js';
import { slices } from '../../../media/blocks.js';
import { checkKey } from '../backend/key-check.js';
import { openObjectStore } from '../backend/local-store.js';
import { ObjectStore } from '../backend/object-store.js';
import { ANCHOR_KEY, SPARE_ANCHOR_KEY } from '../backend/record-key.js';
import { ReplayGuard } from '../backend/replay-guard.js';
import type { PlainObject } from '../backend/sealer.js';
import type { StoppedStore } from './stopped-store.js';

const OBJECTS_AT_ONCE = 256;

export interface ExportedObject {
  readonly client: string;
  readonly uid: bigint;
  /** Absent where the object is damaged. */
  readonly object?: PlainObject;
}

export interface MigrationReport {
  readonly service: string;
  copied: number;
  /** Objects that the target had already, exactly as they are in the source. */
  present: number;
  readonly skipped: {
    client: string;
    uid: bigint;
    reason: 'damaged in the source' | 'different in the target';
  }[];
}

const isSame = (a: PlainObject, b: PlainObject): boolean =>
  a.flags === b.flags && a.size === b.size && equalBytes(a.bytes, b.bytes);

function unlessDamaged(reading: Promise<PlainObject>): Promise<PlainObject | undefined> {
  return reading.catch((error: unknown) => {
    if (codeOf(error) === 'DATA_CORRUPT' || codeOf(error) === 'INVALID_SIGNATURE') return undefined;
    throw error;
  });
}

/** Reads every object into memory, and changes nothing. */
export async function exportObjects(source: StoppedStore): Promise<ExportedObject[]> {
  const store = await openObjectStore(await source.open('inspect'), [], false);
  try {
    const exported: ExportedObject[] = [];
    for (const client of await store.owners()) {
      for (const uid of await store.list(client)) {
        exported.push({ client, uid, object: await unlessDamaged(store.whole(client, uid)) });
      }
    }
    return exported;
  } finally {
    await store.close();
  }
}

async function importObject(
  store: ObjectStore,
  { client, uid, object }: ExportedObject,
  report: MigrationReport,
): Promise<void> {
  if (!object) return void report.skipped.push({ client, uid, reason: 'damaged in the source' });
  try {
    await store.insertWhole(client, uid, object);
    report.copied++;
  } catch (error) {
    if (codeOf(error) !== 'ALREADY_EXISTS') throw error;
    const existing = await unlessDamaged(store.whole(client, uid));
    if (existing && isSame(existing, object)) report.present++;
    else report.skipped.push({ client, uid, reason: 'different in the target' });
  }
}

/** Seals the objects as the target's service says. It replaces nothing, so a run that was cut short can be repeated. */
export async function importObjects(
  target: StoppedStore,
  objects: readonly ExportedObject[],
  onProgress?: (done: number, total: number) => void,
): Promise<MigrationReport> {
  const report = { service: target.service, copied: 0, present: 0, skipped: [] };
  const { records, sealer, protection } = await target.open('serve');
  let store = new ObjectStore(records, sealer);
  try {
    if (records.volatile) {
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `The target store of ${target.service} is in memory, and would keep nothing.`,
      );
    }
    await checkKey(records, sealer, true);
    // A new target may share the source's counter. It takes the counter over only once it is complete.
    const isNew = !(await records.read(ANCHOR_KEY)) && !(await records.read(SPARE_ANCHOR_KEY));
    if (protection && !isNew)
      store = new ObjectStore(await ReplayGuard.open(records, protection, true), sealer);
    for (const [start, count] of slices(objects.length, OBJECTS_AT_ONCE)) {
      await Promise.all(
        objects.slice(start, start + count).map((object) => importObject(store, object, report)),
      );
      onProgress?.(start + count, objects.length);
    }
    if (protection && isNew) await ReplayGuard.accept(records, protection);
    return report;
  } finally {
    await store.close();
  }
}
