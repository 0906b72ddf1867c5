import { z } from '../../../../../external/zod.js';
import { identity, integer, list, reference, uint64, uuid } from '../../../../config/property.js';
import { READ_ONLY_ATTRIBUTE } from '../../../../media/gpt/gpt-format.js';
import { BLOCK_STORE } from '../../block-store.js';
import { ANYONE, type ListedPartition } from './layout.js';

const partitionSchema = z.strictObject({
  guid: uuid().describe('The unique partition GUID, by which clients open it.'),
  'start-lba': integer().optional().describe('The first block. A partition of the GPT needs none.'),
  'end-lba': integer().optional().describe('The last block, which is part of the partition.'),
  attr: uint64().optional().describe('GPT attributes. Bit 60 makes the partition read-only.'),
  'read-only': z.boolean().optional().describe('Sets attribute bit 60.'),
  owner: z
    .preprocess((owner) => (owner === '' ? null : owner), identity().nullable())
    .optional()
    .describe(
      'The only client that may open it; "" means anyone. By default the owner that the GPT names, or anyone.',
    ),
  type: uuid().optional().describe('The type GUID that `disk create` writes.'),
});

export const blockDevSchema = z.strictObject({
  backend: reference(BLOCK_STORE)
    .optional()
    .describe('The store to divide. It is needed to start, but not to check.'),
  partition: uuid()
    .optional()
    .describe('Which partition of the backend to divide, where that is partitioned itself.'),
  'disk-guid': uuid()
    .optional()
    .describe('The parent GUID of every partition. With a GPT, it must be that of the disk.'),
  gpt: z.boolean().default(false).describe('Take partitions from the GUID Partition Table on the backend.'),
  'type-guids': list(uuid())
    .optional()
    .describe('Serve only the GPT entries of these types, and those that are listed.'),
  partitions: z
    .object({ compatible: z.literal('tforg,ts-block-partitions').optional() })
    .catchall(partitionSchema)
    .optional()
    .describe(
      'Partitions by name. One with the GUID of a GPT entry gives that entry a name, an owner or attributes.',
    ),
});

export type BlockDevConfig = z.output<typeof blockDevSchema>;

export function listedPartitions({ partitions }: BlockDevConfig): ListedPartition[] {
  return Object.entries<z.output<typeof partitionSchema>>(partitions ?? {})
    .filter(([name]) => name !== 'compatible')
    .map(([name, partition]) => ({
      name,
      guid: partition.guid,
      type: partition.type,
      startLba: partition['start-lba'],
      endLba: partition['end-lba'],
      owner: partition.owner === null ? ANYONE : partition.owner,
      attributes: (partition.attr ?? 0n) | (partition['read-only'] ? READ_ONLY_ATTRIBUTE : 0n),
    }));
}
