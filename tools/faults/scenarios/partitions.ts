import { NIL_UUID } from '../../../components/common/uuid.js';
import type { PartitionEntry } from '../../../components/service/block-storage/backend/partitioned/layout.js';
import { PartitionedStore } from '../../../components/service/block-storage/backend/partitioned/partitioned-store.js';
import type { ScenarioFlash } from '../../../components/testing/fault-scenario.js';

export const OWNER = '0a6f1c52-3b7d-4e98-a1c4-5d2e8f90b361';
export const STRANGER = '1b7e2d63-4c8e-4fa9-b2d5-6e3f9a01c472';

/** No two of these are one bit apart, as real GUIDs are not. */
export const guidOf = (number: number): string =>
  `${String(number + 1).repeat(8)}-0000-4000-8000-000000000000`;

/** Divides a flash into partitions of one size, with the GUIDs `guidOf(0)` and so on. */
export async function partitioned(
  flash: ScenarioFlash,
  entries: readonly Partial<PartitionEntry>[],
): Promise<PartitionedStore> {
  const disk = await flash.open(OWNER);
  const blocks = disk.blockCount / entries.length;
  const partitions = entries.map((entry, index) => ({
    name: `partition-${index}`,
    guid: guidOf(index),
    owner: OWNER,
    attributes: 0n,
    startLba: index * blocks,
    endLba: (index + 1) * blocks - 1,
    ...entry,
  }));
  return new PartitionedStore(disk, { diskGuid: NIL_UUID, partitions, problems: [], notes: [] });
}
