import { TrustwireError } from '../../common/error.js';
import { suggestion } from '../../common/near-name.js';
import { canonicalUuid } from '../../common/uuid.js';
import type { PartitionInfo } from './block-store.js';

/** Picks a partition by its GUID or its name. */
export function findPartition(partitions: readonly PartitionInfo[], wanted: string): PartitionInfo {
  const found = partitions.filter(({ guid, name }) => guid === canonicalUuid(wanted) || name === wanted);
  if (found.length === 1) return found[0];
  const names = partitions.flatMap(({ name }) => name || []);
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    found.length > 1
      ? `${found.length} partitions are named ${JSON.stringify(wanted)}; give the GUID of one.`
      : `No partition that this client may open is named ${JSON.stringify(wanted)}${suggestion(wanted, names)}.`,
  );
}
