import assert from 'node:assert/strict';
import { randomBytes, randomUUID } from 'node:crypto';
import { BlockStorageClient } from '../../../../protocols/service/block-storage/generated/index.js';
import { guidToBytes } from '../../../common/uuid.js';
import { assertFails, defineSuite, type TestContext } from '../../../testing/suite.js';
import { ERASED, type PartitionInfo } from '../block-store.js';
import { BlockStorage, remoteBlockStore } from '../client/block-storage.js';
import { blockStoreContract } from './store-contract.js';

const MIN_BLOCKS = 16;

async function choose(
  context: TestContext,
  what: string,
  fits: (info: PartitionInfo) => boolean,
): Promise<PartitionInfo> {
  return (
    (await new BlockStorage(context.caller).list()).find(fits) ?? context.skip(`the client has no ${what}`)
  );
}

/** A test cannot tell which blocks of a live deployment are free. */
async function scratchPartition(context: TestContext): Promise<PartitionInfo> {
  if (!context.scratch) context.skip('it would overwrite blocks of a live deployment');
  return choose(
    context,
    `writable partition of ${MIN_BLOCKS} blocks`,
    (info) => !info.readOnly && info.blockCount >= MIN_BLOCKS,
  );
}

async function open(
  context: TestContext,
  { guid }: PartitionInfo,
): Promise<{ client: BlockStorageClient; handle: bigint }> {
  const client = new BlockStorageClient(context.caller);
  return { client, ...(await client.open({ partitionGuid: guidToBytes(guid) })) };
}

const anyPartition = (context: TestContext): Promise<PartitionInfo> =>
  choose(context, 'partition', () => true);

export const contractSuite = defineSuite({
  group: 'block-store',
  services: ['block-storage'],
  tests: Object.fromEntries(
    Object.entries(blockStoreContract()).map(([name, check]) => [
      name,
      async (context: TestContext) =>
        check({ store: remoteBlockStore(context.caller), guid: (await scratchPartition(context)).guid }),
    ]),
  ),
});

export const callsSuite = defineSuite({
  group: 'block-calls',
  services: ['block-storage'],
  tests: {
    async 'describes a partition, and refuses an unknown GUID'(context) {
      const info = await anyPartition(context);
      const client = new BlockStorageClient(context.caller);
      const reply = await client.getPartitionInfo({ partitionGuid: guidToBytes(info.guid) });
      assert.deepEqual([reply.numBlocks, reply.blockSize], [BigInt(info.blockCount), info.blockSize]);
      assert.ok(
        guidToBytes(info.guid).equals(reply.partitionGuid) &&
          guidToBytes(info.parentGuid).equals(reply.parentGuid),
      );
      await assertFails(
        client.getPartitionInfo({ partitionGuid: guidToBytes(randomUUID()) }),
        'INVALID_ARGUMENT',
      );
      await assertFails(client.open({ partitionGuid: guidToBytes(randomUUID()) }), 'INVALID_ARGUMENT');
    },

    async 'refuses reads outside the partition or the block'(context) {
      const info = await anyPartition(context);
      const { client, handle } = await open(context, info);
      const end = BigInt(info.blockCount);
      for (const lba of [end, 2n ** 63n, 2n ** 64n - 1n])
        await assertFails(client.read({ handle, lba, length: 1 }), 'INVALID_ARGUMENT');
      await assertFails(client.read({ handle, offset: info.blockSize, length: 1 }), 'INVALID_ARGUMENT');
      await assertFails(client.readBlocks({ handle, lba: end - 1n, count: 2 }), 'INVALID_ARGUMENT');
    },

    async 'stops at the end of the block, and erases up to the end of the partition'(context) {
      const info = await scratchPartition(context);
      const { client, handle } = await open(context, info);
      const [lba, offset, data] = [BigInt(info.blockCount - 2), info.blockSize - 1, Buffer.of(1, 2, 3)];
      await client.erase({ handle, lba, count: 0xffffffff });
      assert.equal((await client.write({ handle, lba, offset, data })).written, 1n);
      assert.deepEqual([...(await client.read({ handle, lba, offset, length: 100 })).data], [1]);
      const expected = Buffer.alloc(2 * info.blockSize, ERASED).fill(1, offset, offset + 1);
      assert.ok(expected.equals((await client.readBlocks({ handle, lba, count: 2 })).data));
      await assertFails(client.erase({ handle, lba: lba + 2n, count: 1 }), 'INVALID_ARGUMENT');
      await assertFails(client.writeBlocks({ handle, lba, data: expected.subarray(1) }), 'INVALID_ARGUMENT');
      await assertFails(client.writeBlocks({ handle, lba: lba + 1n, data: expected }), 'INVALID_ARGUMENT');
    },

    async 'loses none of many pipelined writes to one block through two handles'(context) {
      const info = await scratchPartition(context);
      const { client, handle } = await open(context, info);
      const handles = [handle, (await open(context, info)).handle];
      const bytes = randomBytes(Math.min(16, info.blockSize));
      const writes = [...bytes.keys()].flatMap((offset) => [
        client.write({ handle: handles[offset % 2], offset, data: Buffer.of(~bytes[offset]) }),
        client.write({ handle: handles[1 - (offset % 2)], offset, data: Buffer.of(bytes[offset]) }),
      ]);
      const [read] = await Promise.all([
        client.read({ handle, length: bytes.length }),
        client.close({ handle }),
        ...writes,
      ]);
      assert.ok(bytes.equals(read.data));
    },

    async 'keeps a handle to its connection, and frees it on close'(context) {
      const { client, handle } = await open(context, await anyPartition(context));
      await assertFails(
        new BlockStorageClient(context.otherClient()).read({ handle, length: 1 }),
        'INVALID_HANDLE',
      );
      await client.close({ handle });
      await assertFails(client.read({ handle, length: 1 }), 'INVALID_HANDLE');
      await assertFails(client.close({ handle }), 'INVALID_HANDLE');
    },

    async 'refuses changes to a read-only partition'(context) {
      if (!context.scratch) context.skip('a failure would overwrite blocks of a live deployment');
      const info = await choose(context, 'read-only partition', ({ readOnly }) => readOnly === true);
      const { client, handle } = await open(context, info);
      await assertFails(client.write({ handle, data: Buffer.of(0) }), 'NOT_PERMITTED');
      await assertFails(client.writeBlocks({ handle, data: Buffer.alloc(info.blockSize) }), 'NOT_PERMITTED');
      await assertFails(client.erase({ handle, count: 1 }), 'NOT_PERMITTED');
      assert.equal((await client.readBlocks({ handle, count: 1 })).data.length, info.blockSize);
    },

    async "lets a client describe another's partition, but not open it"(context) {
      const other = new BlockStorage(context.otherClient());
      const shared = new Set((await other.list()).map(({ guid }) => guid));
      const info = await choose(context, 'partition of its own', ({ guid }) => !shared.has(guid));
      assert.equal((await other.info(info.guid)).blockCount, info.blockCount);
      await assertFails(other.open(info.guid), 'NOT_PERMITTED');
    },
  },
});
