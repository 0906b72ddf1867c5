import { TrustwireError } from '../../../components/common/error.js';
import {
  checkStore,
  type StoreReport,
} from '../../../components/service/secure-storage/maintenance/check-store.js';
import {
  exportObjects,
  importObjects,
  type MigrationReport,
} from '../../../components/service/secure-storage/maintenance/migrate-store.js';
import {
  acceptStore,
  repairStore,
} from '../../../components/service/secure-storage/maintenance/recover-store.js';
import {
  findStores,
  type StoppedStore,
} from '../../../components/service/secure-storage/maintenance/stopped-store.js';
import { defaultManifest } from '../../../deployments/default/default-deployment.js';
import { openOffline } from '../../../deployments/runtime/offline.js';
import { type JsonOption, printResult } from '../kit/output.js';
import { progressBar } from '../kit/progress.js';

export interface MaintenanceOptions extends JsonOption {
  readonly manifest?: string;
  readonly service?: string;
  readonly from?: string;
  readonly to?: string;
}

async function withStores<T>(
  file: string | undefined,
  service: string | undefined,
  work: (stores: StoppedStore[]) => Promise<T>,
): Promise<T> {
  const runtime = await openOffline(file ?? (await defaultManifest()));
  try {
    return await work(await findStores(runtime, service));
  } finally {
    await runtime.stop();
  }
}

async function inTurn<Item, T>(items: readonly Item[], work: (item: Item) => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  for (const item of items) results.push(await work(item));
  return results;
}

function printHealth(options: JsonOption, reports: StoreReport[]): void {
  const lines = reports.flatMap(
    ({ service, healthy, objects, usedBytes, capacityBytes, problems, damaged }) => [
      `${service}: ${healthy ? 'healthy' : 'DAMAGED'}, ${objects} ${objects === 1 ? 'object' : 'objects'}` +
        (usedBytes === undefined ? '' : `, ${usedBytes} of ${capacityBytes} bytes used`),
      ...problems.map((problem) => `  ${problem}`),
      ...damaged.map(({ client, uid, fault }) => `  object ${uid} of client ${client}: ${fault}`),
    ],
  );
  printResult(options, reports, lines.join('\n'));
  if (reports.some(({ healthy }) => !healthy)) process.exitCode = 1;
}

export async function check(options: MaintenanceOptions): Promise<void> {
  printHealth(
    options,
    await withStores(options.manifest, options.service, (stores) => inTurn(stores, checkStore)),
  );
}

export async function repair(options: MaintenanceOptions): Promise<void> {
  const repairAndCheck = (store: StoppedStore): Promise<StoreReport> =>
    repairStore(store).then(() => checkStore(store));
  printHealth(
    options,
    await withStores(options.manifest, options.service, (stores) => inTurn(stores, repairAndCheck)),
  );
}

export async function accept(options: MaintenanceOptions): Promise<void> {
  const results = await withStores(options.manifest, options.service, (stores) =>
    inTurn(stores, async (store) => ({ service: store.service, accepted: await acceptStore(store) })),
  );
  const lines = results.map(
    ({ service, accepted }) => `${service}: ${accepted ? 'accepted' : 'has no replay protection'}`,
  );
  printResult(options, results, lines.join('\n'));
}

export async function migrate(options: MaintenanceOptions): Promise<void> {
  const exports = await withStores(options.from, options.service, (stores) =>
    inTurn(stores, async (source) => ({ source, objects: await exportObjects(source) })),
  );
  const reports = await withStores(options.to, undefined, (targets) => {
    const pairs = exports.map(({ source, objects }) => {
      const target = targets.find(({ identity }) => identity === source.identity);
      if (target) return { target, objects };
      const message = `${options.to} has no store for ${source.service}; add one, or choose a service with --service.`;
      throw new TrustwireError('DOES_NOT_EXIST', message);
    });
    return inTurn(pairs, ({ target, objects }): Promise<MigrationReport> => {
      const progress = progressBar(target.service);
      return importObjects(target, objects, progress.update).finally(progress.finish);
    });
  });
  const lines = reports.flatMap(({ service, copied, present, skipped }) => [
    `${service}: ${copied} copied, ${present} already there, ${skipped.length} skipped`,
    ...skipped.map(({ client, uid, reason }) => `  object ${uid} of client ${client}: ${reason}`),
  ]);
  printResult(options, reports, lines.join('\n'));
  if (reports.some(({ skipped }) => skipped.length > 0)) process.exitCode = 1;
}
