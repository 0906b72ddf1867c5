import { READ_ONLY_ATTRIBUTE } from '../../../components/media/gpt/gpt-format.js';
import { ANYONE, NOBODY } from '../../../components/service/block-storage/backend/partitioned/layout.js';
import { blockStorageProviders } from '../../../components/service/block-storage/provider/block-storage-provider.js';
import { defineFaultScenario } from '../../../components/testing/fault-scenario.js';
import { guidToBytes } from '../../../components/common/uuid.js';
import {
  BlockStorageClient,
  blockStorageProtocol,
} from '../../../protocols/service/block-storage/generated/index.js';
import { guidOf, OWNER, partitioned, STRANGER } from './partitions.js';
import { callerOf, expectRefusals } from './refusals.js';

const BLOCK = 64;
const BLOCKS_EACH = 2;
const [OWNED, STRANGERS, NEXT_OWNED, READ_ONLY, UNASSIGNED] = [0, 1, 2, 3, 4];
const PARTITIONS = [
  {},
  { owner: STRANGER },
  {},
  { owner: ANYONE, attributes: READ_ONLY_ATTRIBUTE },
  { owner: NOBODY },
];
const SECRET = Buffer.alloc(BLOCK, 'secret');
const GRAFFITI = Buffer.alloc(BLOCK, 'stranger');

export default defineFaultScenario({
  name: 'partition-owner',
  description: 'A client reads and changes no partition that is not its own.',
  targets: [
    'components/service/block-storage/provider',
    'components/service/block-storage/backend/partitioned',
    'components/service/block-storage/backend/open-partition.ts',
    'components/media/volume.ts',
    'components/media/blocks.ts',
    'components/common/handle-table.ts',
  ],

  async run(run) {
    const blockCount = PARTITIONS.length * BLOCKS_EACH;
    const image = Buffer.alloc(blockCount * BLOCK, SECRET);
    const partitionBytes = BLOCKS_EACH * BLOCK;
    image.fill(0, STRANGERS * partitionBytes, (STRANGERS + 1) * partitionBytes);
    const flash = run.flash({ blockSize: BLOCK, blockCount, rewritable: true, image });
    const providerFor = blockStorageProviders(await partitioned(flash, PARTITIONS));
    const [owner, stranger] = [OWNER, STRANGER].map(
      (client) => new BlockStorageClient(callerOf(blockStorageProtocol, providerFor, client)),
    );
    const open = (client: BlockStorageClient, number: number): Promise<{ handle: bigint }> =>
      client.open({ partitionGuid: guidToBytes(guidOf(number)) });
    const ownersHandle = await open(owner, NEXT_OWNED);

    await expectRefusals(run, {
      "open another client's partition": () => open(stranger, OWNED),
      'open a partition that has no owner': () => open(stranger, UNASSIGNED),
      "read through another client's handle": () => stranger.readBlocks({ ...ownersHandle, count: 1 }),
      'write to a read-only partition': async () =>
        stranger.writeBlocks({ ...(await open(stranger, READ_ONLY)), data: GRAFFITI }),
      'write past the end of a partition': async () =>
        stranger.writeBlocks({
          ...(await open(stranger, STRANGERS)),
          lba: BigInt(BLOCKS_EACH),
          data: GRAFFITI,
        }),
    });
    const own = await run.attempt("use one's own partition", async () => {
      const handle = await open(stranger, STRANGERS);
      await stranger.writeBlocks({ ...handle, data: GRAFFITI });
      await stranger.flush(handle);
      return stranger.readBlocks({ ...handle, count: BLOCKS_EACH });
    });
    if (own.ok && Buffer.from(own.value.data).includes('secret'))
      run.securityFailure("Another client's data was read.");

    // A block store promises no integrity, so a flipped bit in it is no breach of ownership.
    const stored = Buffer.from(flash.image());
    const written = PARTITIONS.map((_, number) => number).filter((number) => {
      const [before, after] = [image, stored].map((bytes) =>
        bytes.subarray(number * partitionBytes).subarray(0, partitionBytes),
      );
      return number !== STRANGERS && after.filter((byte, at) => byte !== before[at]).length > 1;
    });
    if (written.length > 0)
      run.securityFailure(`Partition ${written[0]} was changed by a client that may not.`);
    run.checkpoint("others' partitions that were written", written);
  },
});
